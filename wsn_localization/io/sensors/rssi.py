"""Signal strengths: rssi.csv and RssiArray."""

from collections.abc import Iterator

import numpy as np

from wsn_localization.core.inputs import Scan
from wsn_localization.io.messages.fields import floats, optional_floats
from wsn_localization.io.messages.geometry import seconds, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import anchor_rows, per_anchor, readings
from wsn_localization.io.sensors.sensor import Sensor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.levels import in_dbm, refuse_other_scales
from wsn_localization.io.tables.table import Table


def _read(file: TimedFile) -> Iterator[Scan]:
    judged = False

    def columns(table: Table, cells: Cells) -> Columns:
        nonlocal judged
        found = readings(file, table, cells, "rssi", "age")
        levels = found["value"] = in_dbm(found["value"], table.layout)
        # Later values that can't be dBm are faults, which the intake takes as not heard.
        if not judged:
            refuse_other_scales(levels, cells.lines[found["row"]], table.path)
            judged = not np.isnan(levels).all()
        return found

    for t, anchors, levels, age, target in per_anchor(file.blocks(columns)):
        yield Scan(t, anchors, levels, age, target)


def _fill(message: Message, scan: Scan, frame: str = "") -> Message:
    stamped(message, scan.t, frame)
    message.target, message.anchors = scan.target, list(scan.anchors)
    message.rssi = floats(scan.rssi)
    if scan.age is not None:
        message.age = floats(scan.age)
    return message


def _decode(message: Message) -> Scan:
    rssi, age = np.array(message.rssi, float), optional_floats(message.age)
    return Scan(seconds(message.header.stamp), tuple(message.anchors), rssi, age, message.target)


RSSI = Sensor(
    "rssi",
    Scan,
    columns=("t", "anchor", "rssi"),
    optional_columns=("age", "target"),
    read=_read,
    rows=anchor_rows,
    message="wsn_localization/msg/RssiArray",
    fill=_fill,
    decode=_decode,
    locates=True,
)
