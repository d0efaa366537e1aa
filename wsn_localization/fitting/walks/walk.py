"""A recorded walk, and the legs into which pauses and changes of floor cut it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Literal, TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import LevelField, Motion
from wsn_localization.core.inputs import Mark, Ranges, Scan

# What tells the way between marks: steps with a compass, steps with a gyroscope alone, wheels,
# nothing but the straight line, or a random walk where the marks are too rough for that.
Guide = Literal["compass", "gyroscope", "odometry", "line", "wander"]
_Timed = TypeVar("_Timed", Scan, Ranges, Motion, LevelField, Mark)

# A silence is a pause once it lasts this many seconds, and this many times the usual interval.
_PAUSE, _PAUSE_INTERVALS = 10.0, 5.0
# A mark speaks for the readings within this many seconds of it.
MARK_REACH = 2.0


@dataclass(frozen=True)
class Walk:
    """Clean inputs and marks on one clock, each list in time order."""

    name: str
    marks: Sequence[Mark]
    scans: Sequence[Scan] = ()
    ranges: Sequence[Ranges] = ()
    motions: Sequence[Motion] = ()
    fields: Sequence[LevelField] = ()
    # What was amiss with the recording.
    warnings: Sequence[str] = ()

    def between(self, start: float, end: float) -> "Walk":
        def cut(values: Sequence[_Timed]) -> list[_Timed]:
            return [value for value in values if start <= value.t <= end]

        inputs = cut(self.scans), cut(self.ranges), cut(self.motions), cut(self.fields)
        return Walk(self.name, cut(self.marks), *inputs)

    def readings(self) -> int:
        return len(self.scans) + len(self.ranges)

    def unbroken(self) -> Iterator["Walk"]:
        """The stretches between pauses, during which the walker may have gone anywhere.

        Where there is motion input it alone decides, as nothing else can bridge a gap in it.
        """
        times = times_of(self.motions)
        if not len(times):
            times = np.unique([*times_of(self.scans), *times_of(self.ranges)])
        if len(times) < 2:
            yield self
            return
        gaps = np.diff(times)
        longest = max(_PAUSE, _PAUSE_INTERVALS * float(np.median(gaps)))
        pauses = np.flatnonzero(gaps > longest)
        starts = times[[0, *(pauses + 1)]] - longest / 2
        ends = times[[*pauses, -1]] + longest / 2
        for start, end in zip(starts, ends, strict=True):
            yield self.between(start, end)
        if self.motions:
            # What was heard while the motion sensor was silent can still lie between marks.
            for start, end in zip([-np.inf, *ends], [*starts, np.inf], strict=True):
                rest = self.between(np.nextafter(start, end), np.nextafter(end, start))
                if rest.readings():
                    yield from rest.unbroken()


@dataclass(frozen=True, eq=False)
class Leg:
    """An unbroken stretch of walk number `number`, on one floor, with at least one position mark.

    Points in the plane are complex numbers. `track` is the dead reckoning at `times`, in its own
    frame; with no motion input it is the line through the marks. `mark_errors` holds a standard
    deviation for those marks that are less exact than usual, by their time. A leg with no motion
    input and a `diffusion` is a random walk, whose variance grows by that many m² a second.
    """

    number: int
    walk: Walk
    floor: int | None
    marks: tuple[Mark, ...]
    mark_errors: dict[float, float] = field(default_factory=dict)
    diffusion: float = 0.0

    @property
    def guide(self) -> Guide:
        motions = self.walk.motions
        if not motions:
            return "wander" if self.diffusion else "line"
        if 2 * sum(motion.source == "odometry" for motion in motions) > len(motions):
            return "odometry"
        return "compass" if motions[-1].absolute_yaw else "gyroscope"

    def marked(self) -> tuple[Array, Array]:
        """The marks' times and points."""
        points = [complex(*mark.position[:2]) for mark in self.marks if mark.position is not None]
        return times_of(self.marks), np.array(points)

    def heights(self) -> Array:
        """Each mark's z, or NaN."""
        return np.array([[*m.position, np.nan][2] for m in self.marks if m.position is not None])

    def track(self) -> tuple[Array, Array]:
        motions = self.walk.motions
        if not motions:
            times, marks = self.marked()
            return times, 0 * marks if self.diffusion else marks
        moves = np.array([motion.displacement[:2] for motion in motions]) @ (1, 1j)
        times = np.append(motions[0].t - motions[0].duration, times_of(motions))
        return times, np.append(0, np.cumsum(moves))

    def with_marks(self, marks: Sequence[Mark]) -> "Leg":
        """With these marks in place of its own. A line ends at its first and its last mark."""
        walk = self.walk
        if not walk.motions:
            walk = walk.between(marks[0].t - MARK_REACH, marks[-1].t + MARK_REACH)
        return replace(self, walk=walk, marks=tuple(marks))


def legs_of(number: int, walk: Walk) -> list[Leg]:
    """The way from the last mark on one floor to the first on the next belongs to no leg."""
    legs = []
    marks = _with_floors(walk.marks)
    for stretch in replace(walk, marks=marks).unbroken():
        placed = [mark for mark in stretch.marks if mark.position is not None]
        stays = [list(stay) for _, stay in groupby(placed, lambda mark: mark.floor)]
        bounds = [-np.inf]
        for before, after in pairwise(stays):
            reach = min(MARK_REACH, (after[0].t - before[-1].t) / 2.01)
            bounds += [before[-1].t + reach, after[0].t - reach]
        bounds.append(np.inf)
        for stay, start, end in zip(stays, bounds[::2], bounds[1::2], strict=False):
            legs.append(
                Leg(number, stretch.between(start, end), stay[0].floor, ()).with_marks(stay)
            )
    return [leg for leg in legs if leg.walk.readings() or leg.walk.fields]


def _with_floors(marks: Sequence[Mark]) -> list[Mark]:
    """A floor holds until another is named, and the first one named holds from the start."""
    floor = next((mark.floor for mark in marks if mark.floor is not None), None)
    filled = []
    for mark in marks:
        floor = floor if mark.floor is None else mark.floor
        filled.append(replace(mark, floor=floor))
    # A second mark at the same moment corrects the first.
    return list({(mark.t, mark.position is None): mark for mark in filled}.values())


def times_of(values: Sequence[_Timed]) -> Array:
    return np.array([value.t for value in values], float)
