"""Anchor positions as CSV."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.text import warn
from wsn_localization.io.surveys.long import anchor_cells, anchor_names
from wsn_localization.io.tables.cells import SUMMARY
from wsn_localization.io.tables.coordinates import read_points, table_in_metres
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.names import natural_order
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.io.tables.table import Table


def read_anchors(path: str | Path, layout: Layout = DETECT) -> dict[str, Array]:
    """x, y and z (NaN if not given) by canonical name. A row without x and y is left out."""
    table = Table(path, layout)
    table.require("anchor", "x", "y")
    found: dict[str, Array] = {}
    for cells in table.blocks():
        points = np.full((len(cells), 3), np.nan)
        axes = "xyz" if "z" in table else "xy"
        points[:, : len(axes)] = read_points(table, cells, axes, required=False)
        given = ~np.isnan(points[:, :2])
        if (half := given[:, 0] != given[:, 1]).any():
            raise cells.error(int(half.argmax()), "the anchor has only one of x and y")
        names, codes = anchor_names(anchor_cells(table, cells, given[:, 0]))
        for row in np.flatnonzero(given[:, 0]).tolist():
            name, point = names[codes[row]], points[row]
            if (word := SUMMARY.fullmatch(name)) and not word["or_name"]:
                warn(f"{path}, line {cells.lines[row]}: {name!r} was taken for an anchor's name")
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


def write_anchors(path: str | Path, positions: Mapping[str, Array]) -> None:
    has_z = any(len(point) > 2 and np.isfinite(point[2]) for point in positions.values())
    with atomic_write(path) as file:
        file.write("anchor,x,y,z\n" if has_z else "anchor,x,y\n")
        for name, point in positions.items():
            values = [*map(float, point), np.nan][: 2 + has_z]
            cells = ["" if np.isnan(value) else repr(round(value, 6)) for value in values]
            file.write(",".join([text_cell(name), *cells]) + "\n")
