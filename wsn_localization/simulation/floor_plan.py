"""Rooms, and the walls and the map that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_GRID_CELLS
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.zones import Zone

Points = tuple[tuple[float, ...], ...]
_WALL_THICKNESS = 0.2
_DOOR_WIDTH = 1.2
_MAP_RESOLUTION = 0.1


def cell_centres(size: Sequence[float], counts: Sequence[int]) -> Array:
    """The centres of a grid of `counts` cells that fills a box of that size."""
    cells = np.indices(tuple(counts)).reshape(len(counts), -1).T
    return np.asarray((cells + 0.5) * np.asarray(size) / np.asarray(counts))


def lay_out(size: Sequence[float], counts: Sequence[int], layout: str) -> Array:
    """As many points as the grid has cells. The random layout is the same for every seed."""
    points = cell_centres(size, counts)
    if layout == "staggered":
        odd_row = np.indices(tuple(counts))[1].ravel() % 2
        points[:, 0] += (odd_row - 0.5) * size[0] / counts[0] / 2
    elif layout == "random":
        points = np.random.default_rng(0).uniform(0, size, points.shape)
    elif layout != "grid":
        raise InputError(f"anchor_layout is {layout!r}; choose from grid, staggered, random")
    return points


@dataclass(frozen=True)
class FloorPlan:
    """A box from the origin to `size`. With `walled`, each room's outline is a wall.

    A door is a point on a wall, and opens it for 1.2 m.
    """

    size: tuple[float, ...]
    rooms: Mapping[str, Points] = field(default_factory=dict)
    walled: bool = False
    doors: Points = ()

    def __post_init__(self) -> None:
        if len(self.size) not in (2, 3) or min(self.size) <= 0:
            raise InputError("size must be 2 or 3 positive lengths")
        if self.walled and not self.rooms:
            raise InputError("walls need rooms")
        if self.walled and self.size[0] * self.size[1] > MAX_GRID_CELLS * _MAP_RESOLUTION**2:
            raise InputError(f"size gives a map of more than {MAX_GRID_CELLS:,} cells")
        for zone in self.zones:
            if not zone.shape.is_valid:
                raise InputError(f"the outline of room {zone.name} is flat or crosses itself")

    @cached_property
    def zones(self) -> tuple[Zone, ...]:
        from shapely.geometry import Polygon

        return tuple(Zone(name, Polygon(corners)) for name, corners in self.rooms.items())

    @cached_property
    def walls(self) -> Array:
        """Segments of shape (walls, 2 ends, 2 coordinates). Neighbouring rooms share one."""
        if not self.walled:
            return np.empty((0, 2, 2))
        from shapely.geometry import Point
        from shapely.ops import unary_union

        outlines = unary_union([zone.shape.boundary for zone in self.zones])
        for door in self.doors:
            outlines = outlines.difference(Point(door).buffer(_DOOR_WIDTH / 2))
        lines = [list(line.coords) for line in getattr(outlines, "geoms", [outlines])]
        ends = [pair for line in lines for pair in zip(line, line[1:], strict=False)]
        return np.array(ends).reshape(-1, 2, 2)

    @cached_property
    def free_space(self) -> FreeSpace | None:
        """The map of a plan with walls."""
        if not self.walled:
            return None
        columns, rows = (round(length / _MAP_RESOLUTION) for length in self.size[:2])
        centres = cell_centres(self.size[:2], (columns, rows))
        free = self.clearance(centres) > _WALL_THICKNESS / 2
        return FreeSpace(np.ascontiguousarray(free.reshape(columns, rows).T), _MAP_RESOLUTION)

    def clearance(self, points: Array) -> Array:
        """Each point's distance to the nearest wall."""
        nearest = np.full(len(points), np.inf)
        for start, end in self.walls:
            along, offset = end - start, points[:, :2] - start
            share = np.clip(offset @ along / (along @ along), 0, 1)
            nearest = np.minimum(nearest, np.hypot(*(offset - share[:, None] * along).T))
        return nearest

    def sight(self, point: Array, bearings: Array) -> Array:
        """The distance to the first wall along each bearing, or infinity."""
        starts, ends = (self.walls @ np.array([1, 1j]) - complex(*point[:2])).T
        # Turned so that each ray runs along the real axis.
        a, b = (np.exp(-1j * bearings)[:, None] * tips for tips in (starts, ends))
        crosses = (a.imag > 0) != (b.imag > 0)
        distance = (b.real * a.imag - a.real * b.imag) / np.where(crosses, a.imag - b.imag, 1.0)
        return np.asarray(distance.min(axis=1, where=crosses & (distance > 0), initial=np.inf))

    def walls_between(self, points: Array, anchors: Array) -> Array:
        """How many walls each straight line crosses, with shape (points, anchors)."""
        here, there = (p[:, 0] + 1j * p[:, 1] for p in (points, anchors))
        crossed = np.zeros((len(here), len(there)))
        sight = (there - here[:, None]).conj()
        for start, end in self.walls @ np.array([1, 1j]):
            wall = (end - start).conjugate()
            apart = ((here - start) * wall).imag[:, None] * ((there - start) * wall).imag < 0
            sides = [(sight * (tip - here)[:, None]).imag > 0 for tip in (start, end)]
            crossed += apart & (sides[0] != sides[1])
        return crossed
