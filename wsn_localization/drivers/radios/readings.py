"""From a driver's list of access points to a scan."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wsn_localization.core.inputs import Scan

# The time of one cached reading seems to move by as long as the tool takes to answer.
_SAME_MOMENT = 0.2


class Reading(NamedTuple):
    address: str
    rssi: float
    age: float  # seconds, or NaN where the driver does not say


class FreshScans:
    """Drivers answer from a cache. This passes a list on only if something in it is new."""

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._heard: dict[str, tuple[float, float]] = {}

    def scan(self, t: float, readings: Iterable[Reading]) -> Scan | None:
        usable = [r for r in readings if r.rssi < 0 and not r.age > self._max_age]
        # An address that is listed twice keeps its newer reading.
        newest = {r.address: r for r in sorted(usable, key=lambda r: -r.age)}
        before, self._heard = self._heard, {a: (r.rssi, t - r.age) for a, r in newest.items()}
        if not any(_is_new(now, before.get(address)) for address, now in self._heard.items()):
            return None
        _, rssi, ages = zip(*newest.values(), strict=True)
        known = not any(map(math.isnan, ages))
        return Scan(t, tuple(newest), np.array(rssi), np.array(ages) if known else None)


def _is_new(now: tuple[float, float], before: tuple[float, float] | None) -> bool:
    return before is None or now[0] != before[0] or now[1] > before[1] + _SAME_MOMENT
