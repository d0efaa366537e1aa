"""Keeps time going for targets whose input has stopped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wsn_localization.core.estimates import Pose, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.core.targets import TargetParameters

_PERIOD = 1.0
# Seconds after which the diagnostics speak of a silent radio.
RADIO_SILENCE = 15.0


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

    def note(self, outputs: Sequence[Any], now: float) -> None:
        """Takes what real input gave. The input's own stamps may be bad."""
        for output in outputs:
            has_room = len(self._heard) < self._targets.limit or output.target in self._heard
            if type(output) in (Pose, ZoneEstimate) and has_room:
                self._heard[output.target] = _Heard(output.t, now)

    def ticks(self, now: float) -> list[Tick]:
        if 0 <= now - self._checked < _PERIOD:
            return []
        self._checked = now
        for last in self._heard.values():
            last.at = last.at or now  # ROS time is zero until the first /clock, and then leaps
        self._heard = {
            target: last
            for target, last in self._heard.items()
            if now >= last.at and (not target or now - last.at <= self._targets.forget_after)
        }
        return [
            Tick(last.stamp + now - last.at, target)
            for target, last in self._heard.items()
            if now - last.at >= self._after
        ]
