"""How much of the place a survey has seen."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.survey import Survey
from wsn_localization.site.walls import Walls

CELL = 1.0  # metres
# A square that a wall runs through is told apart into so many parts along each side.
PARTS = 8
_WHOLE = 2 ** (PARTS**2) - 1
_PART_CENTRES = (np.indices((PARTS, PARTS)).reshape(2, -1)[::-1].T + 0.5) / PARTS
_PICTURE_WIDTH, _PICTURE_HEIGHT = 76, 40
_Cell = tuple[int, int]


class Coverage:
    """Scans for each square metre and for each room."""

    def __init__(self, free_space: FreeSpace | None = None) -> None:
        self.scans = 0
        self.anchors: set[str] = set()
        self.cells: Counter[_Cell] = Counter()
        self.rooms: Counter[str] = Counter()
        self.free = set() if free_space is None else _free_cells(free_space)
        self._space = free_space
        self._reached: dict[_Cell, int] = {}
        self._untraced: dict[_Cell, Array] = {}  # a position for each part that has new scans

    def clear_places(self) -> None:
        self.cells, self.rooms, self._reached, self._untraced = Counter(), Counter(), {}, {}

    def place(self, position: Array) -> None:
        self.cells[cell_of(position)] += 1
        if self._space:
            self._untraced[cell_of(position * PARTS)] = position[:2]

    def in_sight(self, eye: Array, points: Array) -> Array:
        """Whether no wall lies between the one point and each of the others."""
        if not (self._space and len(points)):
            return np.ones(len(points), bool)
        return ~self._walls.crossed(np.tile(eye[:2], (len(points), 1)), points)

    def reached(self, cell: _Cell) -> list[int]:
        """The parts of a square that are in sight of its scans: a number for each row from the
        bottom, with a bit for each part from the left. It is empty for the whole square."""
        while self._space and self._untraced:
            position = self._untraced.popitem()[1]
            mask = self._reached.setdefault(square := cell_of(position), 0)
            if mask != _WHOLE and self._space.contains(position):
                seen = self.in_sight(position, (square + _PART_CENTRES) * CELL)
                self._reached[square] |= sum(1 << part for part in np.flatnonzero(seen).tolist())
        mask = self._reached.get(cell, _WHOLE)
        return (
            [] if mask == _WHOLE else [mask >> PARTS * row & 2**PARTS - 1 for row in range(PARTS)]
        )

    @cached_property
    def _walls(self) -> Walls:
        assert self._space
        return Walls(self._space)

    def add(self, anchors: Iterable[str], position: Array | None, room: str) -> None:
        self.scans += 1
        self.anchors.update(anchors)
        if position is not None:
            self.place(position)
        if room:
            self.rooms[room] += 1

    def add_survey(self, survey: Survey, floor: int | None) -> None:
        for index in range(len(survey)):
            if survey.floors is None or survey.floors[index] == floor:
                position = None if survey.positions is None else survey.positions[index]
                room = "" if survey.zones is None else str(survey.zones[index])
                self.add(survey.scan(index).anchors, position, room)

    def summary(self) -> str:
        counts = counted(self.scans, "scan"), counted(len(self.anchors), "anchor")
        return ", ".join([*counts, *self.places()])

    def places(self) -> list[str]:
        """The ground and the rooms that have scans, as the parts of a sentence."""
        parts = [f"{len(self.cells) * CELL**2:g} m²"] if self.cells else []
        if self.free:
            parts.append(f"{len(self.free & self.cells.keys()) / len(self.free):.0%} of the map")
        return [*parts, *(f"{room}: {count}" for room, count in self.rooms.items())]

    def picture(self) -> str:
        """From above, y up: scans as a digit, + for 10 or more, and a dot where none was taken."""
        if not self.cells:
            return ""
        known = np.array([*self.cells, *self.free])
        low, span = known.min(axis=0), np.ptp(known, axis=0) + 1
        # Characters are twice as tall as wide, so each square takes two.
        step = math.ceil(max(2 * span[0] / _PICTURE_WIDTH, span[1] / _PICTURE_HEIGHT))
        counts = np.full(-(-span // step), -1)
        counts[tuple(((known - low) // step).T)] = 0
        places = (np.array(list(self.cells)) - low) // step
        np.add.at(counts, tuple(places.T), list(self.cells.values()))
        signs = np.array(list(" .123456789+"))[np.minimum(counts, 10) + 1]
        rows = [" ".join(row).rstrip() for row in signs.T[::-1]]
        x, y = low * CELL
        return "\n".join([*rows, f"Scans in each {step * CELL:g} m square, from x={x:g}, y={y:g}"])


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def cell_of(position: Array) -> _Cell:
    return math.floor(position[0] / CELL), math.floor(position[1] / CELL)


def _free_cells(free_space: FreeSpace) -> set[_Cell]:
    low, high = free_space.extent()
    first = np.floor(low / CELL).astype(int)
    cells = np.indices(tuple(np.ceil(high / CELL).astype(int) - first)).reshape(2, -1).T + first
    return {(x, y) for x, y in cells[free_space.contains((cells + 0.5) * CELL)].tolist()}
