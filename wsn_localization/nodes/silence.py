"""Keeps time going for targets whose input has stopped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.targets import TargetParameters

_PERIOD = 1.0


@dataclass(slots=True)
class _Heard:
    stamp: float
    at: float


class Silence:
    """Makes a Tick a second for each silent target, stamped with its last stamp plus the time
    since. `now` is ROS time, so a paused simulation makes none."""

    def __init__(self, after: float, targets: TargetParameters) -> None:
        self._after, self._targets = after, targets
        self._heard: dict[str, _Heard] = {}
        self._checked = 0.0

    def ticks(self, values: Sequence[Any], now: float) -> list[Tick]:
        """Takes note of a batch of input, and gives the ticks that are due."""
        heard = self._heard
        for value in values:
            has_room = len(heard) < self._targets.limit or value.target in heard
            if type(value) is not Start and has_room:
                heard[value.target] = _Heard(value.t, now)
        if 0 <= now - self._checked < _PERIOD:
            return []
        self._checked = now
        self._heard = {
            target: last
            for target, last in heard.items()
            if now >= last.at and (not target or now - last.at <= self._targets.forget_after)
        }
        return [
            Tick(last.stamp + now - last.at, target)
            for target, last in self._heard.items()
            if now - last.at >= self._after
        ]
