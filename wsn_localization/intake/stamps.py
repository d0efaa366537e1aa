"""Keeps one stream's stamps increasing."""

import math

# Stamps in a row that must agree on a new run of time before it is believed.
_CONFIRMATIONS = 3


class StampGate:
    """Tells a stray stamp, which is dropped, from a bag that loops, which is followed."""

    __slots__ = ("_max_jump", "_stray", "_strays", "newest")

    def __init__(self, max_jump: float) -> None:
        self._max_jump = max_jump
        self.newest = -math.inf
        self._stray = -math.inf
        self._strays = 0

    def refusal(self, t: float, may_repeat: bool = False) -> str | None:
        """Why a value at `t` must be dropped, or None after taking `t` as the newest stamp."""
        if not math.isfinite(t):
            return "stamp is not finite"
        step = t - self.newest
        if step == 0 and not may_repeat:
            return "repeated stamp" if t else "stamp of zero"
        if not 0 <= step <= self._max_jump and self.newest != -math.inf:
            if t == 0:
                return "stamp of zero"
            follows = 0 < t - self._stray <= self._max_jump
            self._stray, self._strays = t, self._strays + 1 if follows else 1
            # A short step back is reordering in transit, however often it happens.
            if self._strays < _CONFIRMATIONS or -1.0 < step < 0:
                return "stamp from another clock" if abs(step) > self._max_jump else "out of order"
        self.newest, self._strays = t, 0
        return None
