"""Rooms, coloured by the belief that the target is in them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from visualization_msgs.msg import Marker

from wsn_localization.core.estimates import ZoneEstimate
from wsn_localization.nodes.viz.markers import Painter, paint
from wsn_localization.site.site import Site

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_NO_BELIEF, _FULL_BELIEF = np.array((0.6, 0.6, 0.6, 0.1)), np.array((0.1, 0.75, 0.3, 0.7))
_TEXT = (0.15, 0.15, 0.15, 1.0)
_TOLERANCE = 0.05  # metres of an outline's detail that are not worth drawing


class RoomMarkers:
    """A room is its polygon; else its survey points; else a tile in a column of rooms."""

    def __init__(self, site: Site, painter: Painter, floor: int | None) -> None:
        self._rooms: list[tuple[str, Marker, Marker]] = []
        for zone in site.zones:
            if floor is None or zone.floor in (None, floor):
                corners = _triangles(zone.shape)
                fill = painter.marker("rooms", Marker.TRIANGLE_LIST, 1.0, _TEXT, corners)
                self._add(painter, zone.name, fill, zone.shape.representative_point().coords[0])
        drawn = {zone.name for zone in site.zones}
        for row, name in enumerate(name for name in site.zone_names if name not in drawn):
            points = painter.survey_points(floor, site.survey_zones == name)
            if not site.dimensions:
                points = np.array([[0.0, -15 * painter.unit * row]])
            if len(points):
                fill = painter.marker("rooms", Marker.POINTS, 5 * painter.unit, _TEXT, points)
                self._add(painter, name, fill, points.mean(axis=0).tolist())

    def coloured(self, estimate: ZoneEstimate | None) -> list[Marker]:
        beliefs = dict(zip(estimate.candidates, estimate.beliefs, strict=False)) if estimate else {}
        for name, fill, label in self._rooms:
            belief = float(np.clip(np.nan_to_num(beliefs.get(name, 0.0)), 0, 1))
            paint(fill, tuple(_NO_BELIEF + belief * (_FULL_BELIEF - _NO_BELIEF)))
            label.text = f"{name}\n{belief:.0%}" if belief >= 0.01 else name
        return [marker for _, *markers in self._rooms for marker in markers]

    def _add(self, painter: Painter, name: str, fill: Marker, centre: Sequence[float]) -> None:
        fill.id = len(self._rooms)
        self._rooms.append((name, fill, painter.label("room names", fill.id, name, centre, _TEXT)))


def _triangles(shape: "BaseGeometry") -> list[Sequence[float]]:
    """Their corners, anticlockwise. Cut at every vertex's x, any polygon falls into trapezoids."""
    from shapely.geometry import box
    from shapely.geometry.polygon import orient

    shape = shape.simplify(_TOLERANCE)
    rings = [ring for part in _polygons(shape) for ring in (part.exterior, *part.interiors)]
    cuts = sorted({point[0] for ring in rings for point in ring.coords})
    _, bottom, _, top = shape.bounds
    corners = []
    for left, right in zip(cuts, cuts[1:], strict=False):
        for piece in _polygons(shape.intersection(box(left, bottom, right, top))):
            first, *rest = orient(piece.convex_hull).exterior.coords[:-1]
            corners += [p for pair in zip(rest, rest[1:], strict=False) for p in (first, *pair)]
    return corners


def _polygons(shape: "BaseGeometry") -> list["BaseGeometry"]:
    return [part for part in getattr(shape, "geoms", [shape]) if part.area > 0]
