"""Positions in map metres, and floors."""

import math
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.table import Table

# WGS 84.
_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
# As metres this is no room, and as degrees it is 5 km.
_LARGEST_SPAN_IN_DEGREES = 0.05


def read_points(table: Table, cells: Cells, axes: str, required: bool = True) -> Array:
    points = np.column_stack([table.numbers(cells, axis, required) for axis in axes])
    if (far := np.abs(points) > MAX_COORDINATE).any():
        row = int(far.any(axis=1).argmax())
        raise cells.error(row, f"a coordinate is past the limit of {MAX_COORDINATE:g} m")
    return points


def read_floors(table: Table, cells: Cells, required: bool = True) -> Array:
    floors = table.numbers(cells, "floor", required)
    if (bad := (np.abs(floors) > 1e6) | (np.abs(floors - np.round(floors)) > 0)).any():
        row = int(bad.argmax())
        raise cells.error(row, f"floor {floors[row]:g} is not a whole number of storeys")
    return floors


def table_in_metres(points: Array, table: Table) -> Array:
    unit = table.headings[table.columns["x"]].unit
    if unit and unit != "deg":
        return points
    return in_metres(points, table.path, table.layout, unit == "deg")


def in_metres(points: Array, path: str | Path, layout: Layout, is_degrees: bool = False) -> Array:
    """Projects longitude and latitude about the layout's origin; refuses them if it has none."""
    known = points[np.isfinite(points[:, :2]).all(axis=1), :2]
    if not len(known):
        return points
    if layout.origin is not None and (np.abs(known - layout.origin) < 1).all():
        return project(points, layout.origin)
    span = np.ptp(known, axis=0).max()
    on_globe = (np.abs(known) <= 180).all() and np.abs(known).max() > 1
    suspect = on_globe and 0 < span < _LARGEST_SPAN_IN_DEGREES and not layout.length_unit
    if is_degrees or suspect:
        longitude, latitude = known.min(axis=0)
        or_metres = "" if is_degrees else ", or --length-unit m if they are metres"
        raise InputError(
            f"{path}: x and y look like degrees of longitude and latitude; give --origin "
            f"{longitude:.6f},{latitude:.6f} to turn them into metres east and north of that "
            f"point{or_metres}"
        )
    return points


def project(points: Array, origin: tuple[float, float]) -> Array:
    """Metres east and north of `origin`, by the ellipsoid's radii of curvature there."""
    latitude = math.radians(origin[1])
    squash = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    east = _EQUATOR_RADIUS / math.sqrt(squash) * math.cos(latitude)
    north = _EQUATOR_RADIUS * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
    projected = points.astype(float)
    projected[:, :2] = np.radians(points[:, :2] - origin) * (east, north)
    return projected
