"""The tags and the anchors that are on the air, for the user to pick from."""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from wsn_localization.core.inputs import ImuSample, OdometrySample, Ranges, Scan
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.core.names import canonical_anchor
from wsn_localization.web.page import Json

_MOST_KEPT, _MOST_LISTED = 2000, 50
# For so many seconds, a nearer reading hides those of other radios.
_HELD = 5.0


@dataclass(slots=True)
class _Radio:
    """`other` is the radio at the other end of its nearest recent reading."""

    first: float
    last: float = 0.0
    taken: float = -math.inf
    reading: float = 0.0
    is_range: bool = False
    other: str = ""


class Heard:
    """It may be used from several threads."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._tags: dict[str, _Radio] = {}
        self._anchors: dict[str, _Radio] = {}
        self._motions: set[type] = set()
        self.has_ranges = False

    def add(self, values: Iterable[object]) -> None:
        now = self._clock()
        with self._lock:
            for value in values:
                if isinstance(value, Scan | Ranges):
                    self._add(value, now)
                elif isinstance(value, ImuSample | OdometrySample):
                    self._motions.add(type(value))

    def likely_profile(self, target: str) -> str:
        """Only the robot's motion is heard. With an IMU and no wheels, it is a phone."""
        if target:
            return "tag"
        return "pedestrian" if self._motions == {ImuSample} else "robot"

    def tags(self, wanted: Collection[str] = ()) -> list[Json]:
        """Receivers may hear each other, but they are no tags."""
        with self._lock:
            tags = {n: r for n, r in self._tags.items() if canonical_anchor(n) not in self._anchors}
            return self._rows(tags, wanted)

    def anchors(self) -> list[Json]:
        with self._lock:
            return self._rows(self._anchors, ())

    def _add(self, value: Scan | Ranges, now: float) -> None:
        is_range = isinstance(value, Ranges)
        readings = value.ranges if isinstance(value, Ranges) else value.rssi
        self.has_ranges |= is_range
        for name, reading in zip(value.anchors, readings.tolist(), strict=False):
            is_sound = math.isfinite(reading) and (reading > 0 if is_range else reading < 0)
            if is_sound and name and max(len(name), len(value.target)) <= MAX_NAME_LENGTH:
                anchor = canonical_anchor(name)
                _note(self._tags, value.target, anchor, reading, is_range, now)
                _note(self._anchors, anchor, value.target, reading, is_range, now)

    def _rows(self, radios: dict[str, _Radio], wanted: Collection[str]) -> list[Json]:
        """The wanted and the nearest, in an order that does not change under a finger."""
        now = self._clock()

        def rank(name: str) -> tuple[bool, bool, float]:
            return name not in wanted, now - radios[name].last > 60, abs(radios[name].reading)

        names = sorted(radios, key=rank)[: _MOST_LISTED + len(wanted)]
        return [
            {
                "name": name,
                "level": f"{radio.reading:.2f} m" if radio.is_range else f"{radio.reading:.0f} dBm",
                "other": radio.other,
                "age": round(now - radio.last),
            }
            for name in sorted(names, key=lambda name: (radios[name].first, name))
            for radio in [radios[name]]
        ]


def _note(
    radios: dict[str, _Radio], name: str, other: str, reading: float, is_range: bool, now: float
) -> None:
    radios[name] = radio = radios.pop(name, None) or _Radio(now)  # the longest silent stay first
    radio.last = now
    if other == radio.other or abs(reading) < abs(radio.reading) or now - radio.taken > _HELD:
        radio.taken, radio.reading, radio.is_range, radio.other = now, reading, is_range, other
    if len(radios) > _MOST_KEPT:
        del radios[next(iter(radios))]
