"""Rooms as polygons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.core.arrays import Array

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry


@dataclass(frozen=True, eq=False)
class Zone:
    """A shapely Polygon or MultiPolygon in map metres; a floor of None means every floor."""

    name: str
    shape: "BaseGeometry"
    floor: int | None = None


def zone_indices(zones: Sequence[Zone], points: Array, floors: Array | None = None) -> Array:
    """The first zone that holds each point, or -1."""
    try:
        from shapely import intersects_xy as holds
    except ImportError:  # shapely 1.8, as on ROS 2 Humble
        from shapely.vectorized import contains as holds

    found = np.full(len(points), -1)
    x, y = points[:, 0], points[:, 1]
    for index, zone in enumerate(zones):
        x_min, y_min, x_max, y_max = zone.shape.bounds
        near = (found < 0) & (x >= x_min) & (x <= x_max) & (y >= y_min) & (y <= y_max)
        if floors is not None and zone.floor is not None:
            near &= floors == zone.floor
        candidates = np.flatnonzero(near)
        found[candidates[holds(zone.shape, x[candidates], y[candidates])]] = index
    return found
