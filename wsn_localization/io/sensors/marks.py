"""A surveyor's marks: marks.csv and Mark."""

import math
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark
from wsn_localization.io.messages.fields import finite, floor_of
from wsn_localization.io.messages.geometry import coordinates_of, seconds, set_point, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.sensor import Row, Sensor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.coordinates import read_floors, read_points, table_in_metres
from wsn_localization.io.tables.table import Table


def _read(file: TimedFile) -> Iterator[Mark]:
    for block in file.blocks(_columns):
        columns = (
            block["t"].tolist(),
            *(block[name] for name in ("point", "floor", "zone", "line")),
        )
        for t, point, floor, zone, line in zip(*columns, strict=True):
            position = None if math.isnan(point[0]) else point[np.isfinite(point)]
            yield Mark(t, position, None if math.isnan(floor) else int(floor), zone, int(line))


def _columns(table: Table, cells: Cells) -> Columns:
    count = len(cells)
    points = np.full((count, 2), np.nan)
    if "x" in table or "y" in table or "zone" not in table:
        table.require("x", "y")
        axes = "xyz" if "z" in table else "xy"
        points = table_in_metres(read_points(table, cells, axes, required=False), table)
    zones = table.texts(cells, "zone") if "zone" in table else np.full(count, "", object)
    given = np.isfinite(points[:, :2]).sum(axis=1)
    if (bad := (given == 1) | ((given == 0) & (zones == ""))).any():
        raise cells.error(int(bad.argmax()), "a mark needs both x and y, or a zone")
    floors = read_floors(table, cells, False) if "floor" in table else np.full(count, np.nan)
    return {"point": points, "floor": floors, "zone": zones, "line": cells.lines}


def _rows(mark: Mark) -> Iterator[Row]:
    position = [] if mark.position is None else mark.position.tolist()
    yield mark.t, *[*position, None, None, None][:3], mark.floor, mark.zone or None


def _fill(message: Message, mark: Mark, frame: str = "map") -> Message:
    stamped(message, mark.t, frame).zone = mark.zone
    if mark.position is not None:
        message.dimensions = len(mark.position)
        set_point(message.position, mark.position)
    if mark.floor is not None:
        message.has_floor, message.floor = True, int(mark.floor)
    return message


def _decode(message: Message) -> Mark:
    if not message.dimensions and not message.zone:
        raise InputError("a mark with neither position nor zone")
    size = message.dimensions
    position = finite(coordinates_of(message.position, size)) if size else None
    return Mark(seconds(message.header.stamp), position, floor_of(message), message.zone)


MARKS = Sensor(
    "marks",
    Mark,
    columns=("t",),
    optional_columns=("x", "y", "z", "floor", "zone"),
    read=_read,
    rows=_rows,
    message="wsn_localization/msg/Mark",
    fill=_fill,
    decode=_decode,
    frames=("map",),
    is_sparse=True,
)
