"""Keeps one stream's stamps in order."""

import math

from wsn_localization.intake.clocks import TRANSIT

# Stamps in a row that must agree on a new run of time before it is believed.
_CONFIRMATIONS = 3
# More packets than this with one stamp come from a driver whose clock stands still.
_MOST_REPEATS = 256


class StampGate:
    """Tells a stray stamp, which is dropped, from a bag that loops, which is followed."""

    __slots__ = ("_max_jump", "_repeats", "_stray", "_strays", "newest")

    def __init__(self, max_jump: float) -> None:
        self._max_jump = max_jump
        self.newest = -math.inf
        self._stray = -math.inf
        self._strays = self._repeats = 0

    def refusal(self, t: float, lateness: float | None = None) -> str | None:
        """Why a value at `t` must be dropped, or None after noting its stamp.

        Given a `lateness`, the stamp may equal the newest one or trail it by that many seconds.
        """
        step = t - self.newest
        if 0 < step <= self._max_jump:
            self.newest, self._strays, self._repeats = t, 0, 0
            return None
        self._repeats += step == 0
        if step == 0 and (lateness is None or self._repeats > _MOST_REPEATS):
            return "repeated stamp" if t else "stamp of zero"
        if t == 0 and step < -(0.0 if lateness is None else TRANSIT):
            return "stamp of zero"
        if -(lateness or 0.0) <= step <= 0 or self.newest == -math.inf:
            self.newest, self._strays = max(t, self.newest), 0
            return None
        follows = -(lateness or 0.0) < t - self._stray <= self._max_jump
        self._stray, self._strays = t, self._strays + 1 if follows else 1
        # A short step back is reordering in transit, however often it happens.
        if self._strays < _CONFIRMATIONS or -1.0 < step < 0:
            return "stamp from another clock" if abs(step) > self._max_jump else "out of order"
        self.newest, self._strays, self._repeats = t, 0, 0
        return None
