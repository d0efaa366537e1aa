"""Binary sensors, which tell only whether a target comes closer: trends.csv and TrendArray."""

from collections.abc import Iterator

import numpy as np

from wsn_localization.core.inputs import Trends
from wsn_localization.io.messages.geometry import seconds, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import anchor_rows, per_anchor, target_cells
from wsn_localization.io.sensors.sensor import Sensor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.names import distinct_names
from wsn_localization.io.tables.table import Table

_TRUTH_VALUES = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "-1": 0.0, "false": 0.0, "no": 0.0}


def _read(file: TimedFile) -> Iterator[Trends]:
    def columns(table: Table, cells: Cells) -> Columns:
        table.require("anchor", "approaching")
        texts, codes = distinct_names(table.raw_names(cells, "approaching"))
        words = [text.casefold().removeprefix("+").removesuffix(".0") for text in texts]
        bits = np.array([_TRUTH_VALUES.get(word, np.nan) for word in words])[codes]
        if (bad := np.isnan(bits) & (np.array(texts) != "")[codes]).any():
            row = int(bad.argmax())
            raise cells.error(row, f"approaching is {texts[codes[row]]!r}, not 1 or 0")
        anchors = table.anchor_cells(cells, ~np.isnan(bits))
        return {"value": bits, "anchor": anchors, "target": target_cells(table, cells)}

    for t, anchors, bits, _, target in per_anchor(file.blocks(columns)):
        yield Trends(t, anchors, bits > 0.5, target)


def _fill(message: Message, trends: Trends, frame: str = "") -> Message:
    stamped(message, trends.t, frame)
    message.target, message.anchors = trends.target, list(trends.anchors)
    message.approaching = [bool(bit) for bit in trends.approaching]
    return message


def _decode(message: Message) -> Trends:
    bits = np.array(message.approaching, bool)
    return Trends(seconds(message.header.stamp), tuple(message.anchors), bits, message.target)


TRENDS = Sensor(
    "trends",
    Trends,
    columns=("t", "anchor", "approaching"),
    optional_columns=("target",),
    read=_read,
    rows=anchor_rows,
    message="wsn_localization/msg/TrendArray",
    fill=_fill,
    decode=_decode,
    locates=True,
)
