"""Estimates and truth as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Estimate, Pose
from wsn_localization.core.trajectory import COLUMNS, TEXT_COLUMNS, Row, Trajectory, row_of
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.coordinates import read_floors, read_points, table_in_metres
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.sparse_writer import sparse_writer
from wsn_localization.io.tables.table import Table
from wsn_localization.site.site import Site
from wsn_localization.site.zones import Zone, zone_indices

_PLANAR = ("x", "y", "cov_xx", "cov_xy", "cov_yy", "x_min", "x_max", "y_min", "y_max")
_TRUTH_COLUMNS = ("t", "target", "x", "y", "z", "yaw", "floor", "zone")


def write_estimates(
    path: str | Path, estimates: Iterable[Estimate], site: Site | None = None, timed: bool = True
) -> int:
    """Writes the columns that have a value or that `site` calls for. Gives the row count."""
    always = ["t"] if timed else []
    if site is not None:
        always += _PLANAR if site.dimensions else ()
        always += ("zone", "zone_mass", "zone_2") if site.zone_names else ()
    rows = map(row_of, estimates)
    with sparse_writer(path, COLUMNS[not timed :], always) as writer:
        writer.extend(rows if timed else (row[1:] for row in rows))
    return writer.count


def write_truth(path: str | Path, poses: Iterable[Pose], zones: Sequence[Zone] = ()) -> None:
    """The poses, each with the zone that it lies in."""
    with sparse_writer(path, _TRUTH_COLUMNS, ("t", "x", "y")) as writer:
        writer.extend(_truth_rows(iter(poses), zones))


def read_estimates(path: str | Path, layout: Layout = DETECT) -> Trajectory:
    """Rows in the file's order. An empty cell is NaN, or empty text."""
    table = Table(path, layout)
    is_ours = "cov_xx" in table or "zone_2" in table
    if is_ours:
        # `track` and `locate` write SI units, whatever the flags say of the truth.
        table = Table(path, Layout(encoding=layout.encoding, date_order=layout.date_order))
    if "x" in table or "y" in table or "zone" not in table:
        table.require("x", "y")
    names = [name for name in COLUMNS if name in table]
    # Without times the rows pair up by position, so one that is empty holds a scan's place.
    keep_empty_rows = is_ours and "t" not in table
    parts = [
        [_column(table, cells, name) for name in names] for cells in table.blocks(keep_empty_rows)
    ]
    if not parts:
        raise table.header_error("no rows follow the header")
    columns = dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    if "x" in columns and not is_ours:
        points = table_in_metres(np.column_stack([columns["x"], columns["y"]]), table)
        columns["x"], columns["y"] = points.T
    return Trajectory(columns)


def read_truth(path: str | Path, layout: Layout = DETECT) -> Trajectory:
    truth = read_estimates(path, layout)
    return Trajectory({name: truth[name] for name in _TRUTH_COLUMNS if name in truth})


def _column(table: Table, cells: Cells, name: str) -> Array:
    if name in TEXT_COLUMNS:
        return table.texts(cells, name)
    if name == "floor":
        return read_floors(table, cells, required=False)
    if name in ("x", "y", "z"):
        return read_points(table, cells, name, required=False)[:, 0]
    return table.numbers(cells, name, required=name == "t")


def _truth_rows(poses: Iterator[Pose], zones: Sequence[Zone]) -> Iterator[Row]:
    names = [*(zone.name for zone in zones), None]
    while batch := list(islice(poses, 5000)):
        points = np.array([pose.position for pose in batch])
        floors = None if batch[0].floor is None else np.array([pose.floor for pose in batch])
        inside = zone_indices(zones, points, floors) if zones else [-1] * len(batch)
        for pose, point, zone in zip(batch, points.tolist(), inside, strict=True):
            x, y, z = [*point, None][:3]
            yield pose.t, pose.target or None, x, y, z, pose.yaw, pose.floor, names[zone]
