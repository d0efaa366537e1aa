"""Ranges from UWB or WiFi RTT: ranges.csv and RangeArray."""

from collections.abc import Iterator

import numpy as np

from wsn_localization.core.inputs import Ranges
from wsn_localization.io.messages.fields import floats, optional_floats
from wsn_localization.io.messages.geometry import seconds, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import anchor_rows, per_anchor, readings
from wsn_localization.io.sensors.sensor import Sensor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.table import Table


def _read(file: TimedFile) -> Iterator[Ranges]:
    def columns(table: Table, cells: Cells) -> Columns:
        found = readings(file, table, cells, "range", "deviation")
        # A cell that says NaN is a failed range, which the intake drops and counts.
        return found | {"value": np.where(np.isnan(found["value"]), np.inf, found["value"])}

    for t, anchors, ranges, deviation, target in per_anchor(file.blocks(columns)):
        yield Ranges(t, anchors, ranges, deviation, target)


def _fill(message: Message, ranges: Ranges, frame: str = "") -> Message:
    stamped(message, ranges.t, frame)
    message.target, message.anchors = ranges.target, list(ranges.anchors)
    message.ranges = floats(ranges.ranges)
    if ranges.deviation is not None:
        message.deviation = floats(ranges.deviation)
    return message


def _decode(message: Message) -> Ranges:
    t, anchors = seconds(message.header.stamp), tuple(message.anchors)
    ranges, deviation = np.array(message.ranges, float), optional_floats(message.deviation)
    return Ranges(t, anchors, ranges, deviation, message.target)


RANGES = Sensor(
    "ranges",
    Ranges,
    columns=("t", "anchor", "range"),
    optional_columns=("deviation", "target"),
    read=_read,
    rows=anchor_rows,
    message="wsn_localization/msg/RangeArray",
    fill=_fill,
    decode=_decode,
    locates=True,
)
