"""Tells the time by the readings' own stamps, since a mark is useless on any other clock."""

import statistics
import time
from collections import deque
from collections.abc import Callable

# The longest that a reading may take to arrive, in seconds. A WiFi scan takes a few.
_LONGEST_DELAY = 5.0
_WINDOW, _FEWEST_KEPT = 2.0, 3


class ReadingsClock:
    """Readings may be stamped by another machine, by a simulation or by a recording.

    Each gives an offset, its stamp minus its arrival by `steady`, which its delay makes too small.
    So the largest recent offset is the best. Where the stamps trail `own` by no more than a
    delay, they are on that clock, and it is used as it is.
    """

    def __init__(
        self, own: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self.own, self._steady = own, steady
        self._recent: deque[tuple[float, float]] = deque()

    def add(self, stamp: float) -> None:
        arrival, recent = self._steady(), self._recent
        recent.append((arrival, stamp - arrival))
        while len(recent) > _FEWEST_KEPT and recent[0][0] < arrival - _WINDOW:
            recent.popleft()

    def now(self) -> float | None:
        """None until a reading has come."""
        if not (offsets := [offset for _, offset in self._recent]):
            return None
        # The median leaves out a stray stamp, and follows a clock that has been set.
        plausible = statistics.median_low(offsets[-_FEWEST_KEPT:]) + _LONGEST_DELAY
        now = self._steady() + max(offset for offset in offsets if offset <= plausible)
        return own if 0 <= (own := self.own()) - now <= _LONGEST_DELAY else now
