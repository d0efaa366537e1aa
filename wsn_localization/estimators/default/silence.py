"""Notices named targets that have fallen silent, with no clock of its own."""

from collections import OrderedDict

from wsn_localization.core.inputs import Tick
from wsn_localization.core.stage import Stamped


class SilenceWatch:
    """Time is told by how far any one target's stamps advance, since targets' clocks may differ."""

    def __init__(self, after: float, limit: int) -> None:
        self._after, self._limit = after, limit
        self._now = 0.0
        # Each target's last stamp and the time then, from the longest silent on.
        self._heard: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def ticks(self, value: Stamped) -> list[Tick]:
        """Notes a reading, and gives one tick for each target whose silence it shows too long."""
        heard, after = self._heard, self._after
        if last := heard.pop(value.target, None):
            self._now = max(self._now, last[1] + min(value.t - last[0], after))
        heard[value.target] = (value.t, self._now)
        ticks: list[Tick] = []
        while True:
            target, (stamp, then) = next(iter(heard.items()))
            if self._now - then <= after and len(heard) <= self._limit + 1:
                return ticks
            del heard[target]
            if target and self._now - then > after:
                ticks.append(Tick(stamp + after + 0.001, target))
