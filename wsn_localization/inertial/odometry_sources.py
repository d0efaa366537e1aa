"""A robot's odometry comes on a topic, on /tf or on both. This makes one stream of it."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import OdometrySample

_SAMPLES = 2000
# A longer step back in time is a bag that loops, not a message that was overtaken.
_REORDERING = 1.0
# Seconds for which one source must speak alone before it takes over.
_PATIENCE = 0.5


class OdometryHistory:
    """The last seconds of one source, in time order."""

    def __init__(self) -> None:
        self.samples: deque[OdometrySample] = deque(maxlen=_SAMPLES)

    def add(self, sample: OdometrySample) -> bool:
        """Says whether the sample was usable and new."""
        samples = self.samples
        if not (sample.t and math.isfinite(sample.x + sample.y + sample.yaw)):
            return False
        if samples and sample.t < samples[-1].t - _REORDERING:
            samples.clear()
        if is_new := not samples or sample.t > samples[-1].t:
            samples.append(sample)
        return is_new

    def at(self, t: float) -> OdometrySample | None:
        """Interpolated; the newest sample if `t` is later, and None if it is long past."""
        samples = self.samples
        if not samples or t < samples[0].t - _REORDERING:
            return None
        index = bisect_left(samples, t, key=attrgetter("t"))
        if index in (0, len(samples)):
            return samples[-1 if index else 0]
        old, new = samples[index - 1], samples[index]
        share = (t - old.t) / (new.t - old.t)
        x, y = old.x + share * (new.x - old.x), old.y + share * (new.y - old.y)
        return OdometrySample(t, x, y, old.yaw + share * wrap_angle(new.yaw - old.yaw))


class OdometrySwitch:
    """Follows one source until it falls silent while the other goes on.

    The two may have different frames, as the wheels and a filter over them do. So the one that
    takes over is moved to go on from the last sample given, and what it said meanwhile is not lost.
    """

    def __init__(self, first: str) -> None:
        self.source = first
        self._given: OdometrySample | None = None
        self._other = OdometryHistory()
        self._alone_since = math.inf
        self._frame: tuple[complex, float] | None = None

    def add(self, source: str, sample: OdometrySample) -> list[OdometrySample]:
        if source == self.source:
            self._alone_since = math.inf
            return [self._give(sample)]
        if not self._other.add(sample):
            return []
        self._alone_since = min(self._alone_since, sample.t)
        last = self._given
        given_until = last.t if last else -math.inf
        if sample.t - max(self._alone_since, given_until) <= _PATIENCE:
            return []
        held, self._other = self._other, OdometryHistory()
        self.source, self._alone_since, self._frame = source, math.inf, None
        if last and (then := held.at(last.t)):
            turn = last.yaw - then.yaw
            self._frame = frame_origin(complex(last.x, last.y), then, turn), turn
        return [self._give(each) for each in held.samples if each.t > given_until]

    def _give(self, sample: OdometrySample) -> OdometrySample:
        if self._frame:
            origin, turn = self._frame
            place = origin + cmath.rect(1, turn) * complex(sample.x, sample.y)
            sample = OdometrySample(sample.t, place.real, place.imag, sample.yaw + turn)
        if math.isfinite(sample.t + sample.x + sample.y + sample.yaw):
            self._given = sample
        return sample


def frame_origin(place: complex, sample: OdometrySample, turn: float) -> complex:
    """Where the sample's frame begins, if it is turned by `turn` and the sample is at `place`."""
    return place - cmath.rect(1, turn) * complex(sample.x, sample.y)
