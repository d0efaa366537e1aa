"""Anchor positions as CSV."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.tables.coordinates import read_floors, read_points, table_in_metres
from wsn_localization.io.tables.headers import LENGTH_UNITS
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.names import anchor_names, natural_order
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.io.tables.summaries import is_summary_word, warn_of_odd_anchor
from wsn_localization.io.tables.table import Table

# Other names for z. In a survey they could as well be anchors.
_HEIGHTS = ("height", "elevation", "altitude")


def read_anchors(path: str | Path, layout: Layout = DETECT) -> dict[str, Array]:
    """x, y and z (NaN if not given) by canonical name. A row without x and y is left out."""
    return {name: row[:3] for name, row in _read(path, layout).items()}


def read_anchor_floors(path: str | Path, layout: Layout = DETECT) -> dict[str, int]:
    """For those of the same anchors whose floor the file gives."""
    return {name: int(row[3]) for name, row in _read(path, layout).items() if np.isfinite(row[3])}


def anchor_table(path: str | Path, layout: Layout = DETECT) -> Table:
    table = Table(path, layout, dict.fromkeys(_HEIGHTS, LENGTH_UNITS))
    for name in filter(table.__contains__, _HEIGHTS):
        table.columns.setdefault("z", table.columns[name])
    return table


def _read(path: str | Path, layout: Layout) -> dict[str, Array]:
    table = anchor_table(path, layout)
    table.require("anchor", "x", "y")
    axes = "xyz" if "z" in table else "xy"
    found: dict[str, Array] = {}
    for cells in table.blocks():
        points = np.full((len(cells), 4), np.nan)
        points[:, : len(axes)] = read_points(table, cells, axes, required=False)
        if "floor" in table:
            points[:, 3] = read_floors(table, cells, required=False)
        given = ~np.isnan(points[:, :2])
        if (half := given[:, 0] != given[:, 1]).any():
            raise cells.error(int(half.argmax()), "the anchor has only one of x and y")
        names, codes = anchor_names(table.anchor_cells(cells, given[:, 0]))
        for row in np.flatnonzero(given[:, 0]).tolist():
            name, point = names[codes[row]], points[row]
            if is_summary_word(name):
                warn_of_odd_anchor(path, cells.lines[row], name)
            if name in found and not np.array_equal(found[name], point, equal_nan=True):
                raise cells.error(row, f"anchor {name!r} was already given another position")
            found[name] = point
            if len(found) > MAX_ANCHORS:
                raise cells.error(row, f"more anchors than the limit of {MAX_ANCHORS:,}")
    if not found:
        raise table.header_error("no anchor with a position follows the header")
    names = sorted(found, key=natural_order)
    points = table_in_metres(np.array([found[name] for name in names]), table)
    return dict(zip(names, points, strict=True))


def write_anchors(
    path: str | Path,
    positions: Mapping[str, Array],
    deviations: Mapping[str, Array] | None = None,
    floors: Mapping[str, int] | None = None,
) -> None:
    has_z = any(len(point) > 2 and np.isfinite(point[2]) for point in positions.values())
    axes = "xyz"[: 2 + has_z]
    header = ["anchor", *axes, *(f"sigma_{axis}" for axis in axes if deviations)]
    with atomic_write(path) as file:
        file.write(",".join(header + ["floor"] * bool(floors)) + "\n")
        for name, point in positions.items():
            values = [*map(float, point), np.nan][: len(axes)]
            if deviations:
                values += map(float, deviations.get(name, np.full(3, np.nan))[: len(axes)])
            cells = ["" if np.isnan(value) else repr(round(value, 6)) for value in values]
            cells += [str(floors.get(name, ""))] if floors else []
            file.write(",".join([text_cell(name), *cells]) + "\n")
