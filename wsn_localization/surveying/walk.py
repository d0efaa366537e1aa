"""A walk that is under way: every sensor's readings, and the walker's marks."""

import heapq
import math
from collections.abc import Mapping
from itertools import zip_longest
from operator import attrgetter

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.core.inputs import Input, Mark, Ranges, Scan
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.sensors.marks import MARKS
from wsn_localization.io.sensors.ranges import RANGES
from wsn_localization.io.sensors.rssi import RSSI
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.clock import ReadingsClock
from wsn_localization.surveying.coverage import Coverage, counted
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.readings import PACKET_PERIOD
from wsn_localization.surveying.walk_log import WalkLog

BEFORE_THE_END = "stamped before the end of the walk in this folder"
# Seconds without a scan after which the survey is taken to have been interrupted.
_PAUSE = 30.0
# Stamps are written to the microsecond.
_SAME_TIME = 1e-5
_MOST_MARKS = 100_000


class Walk(Progress):
    """`floor` is that of the next mark that names none, and follows the newest mark."""

    def __init__(
        self, log: WalkLog, maps: Mapping[int | None, FreeSpace], floor: int | None
    ) -> None:
        super().__init__(maps, floor)
        self.log, self.clock = log, ReadingsClock()
        self.marks = [mark for mark in log.earlier(MARKS) if isinstance(mark, Mark)]
        self._scan_times: list[float] = []
        self._anchors: set[str] = set()
        self._is_placed = False
        for value in heapq.merge(log.earlier(RSSI), log.earlier(RANGES), key=attrgetter("t")):
            self._count(value)
        self.earlier_end = max(self._scan_times, default=-math.inf)
        if self.marks and floor is None:
            self.floor = self.marks[-1].floor
        if self.floor is None:
            self.floor = min((number for number in maps if number is not None), default=None)
        if self.marks and self.marks[-1].floor is None and self.floor is not None:
            raise InputError(f"{log.path}: its marks name no floor, so name a new folder")

    def add(self, value: Input) -> None:
        """Takes a reading that has been cleaned."""
        if not value.t:
            raise InputError("stamp of zero")
        if value.t <= self.earlier_end:
            raise InputError(BEFORE_THE_END)
        self.log.append(value)
        self.clock.add(value.t)
        self._count(value)
        if isinstance(value, Scan | Ranges):
            self.hear(value)

    def now(self) -> float:
        if (now := self.clock.now()) is None:
            raise InputError("nothing has been heard yet, so a mark has no time")
        return now

    def mark(self, mark: Mark) -> None:
        """The mark is on the disk when this returns. It replaces one with the same time."""
        zone = mark.zone.strip()
        if mark.position is None and not zone:
            raise InputError("a mark needs a position or a room")
        if mark.position is not None and not (np.abs(mark.position) <= MAX_COORDINATE).all():
            raise InputError(f"a mark's coordinates must be within {MAX_COORDINATE:g} m")
        if len(zone) > MAX_NAME_LENGTH or any(sign < " " for sign in zone):
            raise InputError(f"a room's name takes up to {MAX_NAME_LENGTH} printable characters")
        if zone == UNKNOWN_ZONE:
            raise InputError(f"the name {zone!r} is kept for when no room can be told")
        if mark.floor is not None and self.floor is None:
            raise InputError("this walk has no floors; begin a new one with --floor")
        if mark.t < min(self._scan_times, default=-math.inf) - _PAUSE:
            raise InputError("the mark was made before this walk began")
        if len(self.marks) >= _MOST_MARKS:
            raise InputError(f"more marks than the limit of {_MOST_MARKS:,}")
        floor = self.floor if mark.floor is None else mark.floor
        self._keep([*self._without(mark.t), Mark(mark.t, mark.position, floor, zone)])

    def undo(self, t: float) -> None:
        """Removes the mark with this time, if it is still there."""
        self._keep(self._without(t))

    def scans(self) -> int:
        return len(self._scan_times)

    def summary(self) -> str:
        counts = (self.scans(), len(self._anchors), len(self.marks))
        return ", ".join(
            [*map(counted, counts, ("scan", "anchor", "mark")), *self.coverage(self.floor).places()]
        )

    def coverage(self, floor: int | None) -> Coverage:
        self._place_scans()
        return super().coverage(floor)

    def coverages(self) -> Mapping[int | None, Coverage]:
        self._place_scans()
        return super().coverages()

    def _without(self, t: float) -> list[Mark]:
        return [mark for mark in self.marks if abs(mark.t - t) > _SAME_TIME]

    def _keep(self, marks: list[Mark]) -> None:
        marks.sort(key=attrgetter("t"))
        self.log.write_marks(marks)
        self.marks, self._is_placed = marks, False
        if marks:
            self.floor = marks[-1].floor

    def _count(self, value: Input | Mark) -> None:
        """Single packets and ranges come fast, and count as one scan for each second."""
        if not isinstance(value, Scan | Ranges):
            return
        self._anchors.update(value.anchors)
        is_whole = isinstance(value, Scan) and len(value.anchors) > 1
        if is_whole or not self._scan_times or abs(value.t - self._scan_times[-1]) >= PACKET_PERIOD:
            self._scan_times.append(value.t)
            # Only a scan after a room's mark, or before any mark, has a place yet.
            if self.marks and (self.marks[-1].zone or value.t < self.marks[-1].t):
                self._is_placed = False

    def _place_scans(self) -> None:
        """A first guess, on straight lines between the marks. `fit` places them properly."""
        if self._is_placed:
            return
        self._is_placed = True
        for coverage in self._coverages.values():
            coverage.clear_places()
        times = np.sort(self._scan_times)
        for mark, following in zip_longest(self.marks, self.marks[1:]):
            end = math.inf if following is None else following.t
            since = times[slice(*np.searchsorted(times, (mark.t, end)))]
            since = since[np.cumsum(np.diff(since, prepend=mark.t) > _PAUSE) == 0]
            coverage = super().coverage(mark.floor)
            if mark.zone:
                coverage.rooms[mark.zone] += len(since)
            if following and len(since) and end - since[-1] <= _PAUSE:
                for position in _between(mark, following, since, coverage):
                    coverage.place(position)


def _between(start: Mark, end: Mark, times: Array, coverage: Coverage) -> Array:
    """Where the line runs through a room that neither mark looks into, nobody walked it."""
    if start.position is None or end.position is None or start.floor != end.floor:
        return np.zeros((0, 2))
    shares = (times[:, None] - start.t) / (end.t - start.t)
    line = start.position[:2] + shares * (end.position[:2] - start.position[:2])
    is_seen = coverage.in_sight(start.position, line) | coverage.in_sight(end.position, line)
    return np.asarray(line[is_seen])
