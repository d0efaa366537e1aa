"""What a filter's own covariance leaves out: errors that last, and ground that is unknown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.filter.weighing import settled, widened
from wsn_localization.estimators.default.sensors.measurement import Measurement
from wsn_localization.models.gaussians import Gaussian, blend

# A sensor that has been silent this many seconds longer than another no longer sets the limit.
_RECENT = 5.0


class _Caveat(NamedTuple):
    t: float
    # Two covariances: without steady motion input, and with it.
    lasting: Array
    sharpness: float
    unknown: float
    guess: Gaussian | None


@dataclass(frozen=True)
class Caveats:
    """One for each sensor that places the target. The best of them sets the limit."""

    of_sensor: Mapping[type, _Caveat] = field(default_factory=dict)

    def noting(self, measurement: Measurement, t: float, tempering: float) -> "Caveats":
        if measurement.lasting is None:
            return self
        in_motion = measurement.lasting_in_motion
        lasting = np.array(
            [measurement.lasting, measurement.lasting if in_motion is None else in_motion]
        )
        if known := self.of_sensor.get(type(measurement)):
            lasting = settled(known.lasting, lasting, tempering)
        unknown = measurement.unknown or 0.0
        guess = measurement.guess() if unknown else None
        caveat = _Caveat(t, lasting, measurement.sharpness, unknown, guess)
        recent = {kind: each for kind, each in self.of_sensor.items() if t - each.t < _RECENT}
        return Caveats(recent | {type(measurement): caveat})

    def silence(self, t: float) -> float:
        """Seconds since any sensor placed the target, or zero if none has yet."""
        return t - max((caveat.t for caveat in self.of_sensor.values()), default=t)

    def doubt(self, steadiness: float) -> float:
        """The probability that the target is somewhere unknown. Steady motion input carries a
        track across such ground."""
        return self._best.unknown * (1 - steadiness) if self._best else 0.0

    def widened(self, covariance: Array, steadiness: float) -> Array:
        if self._best is None:
            return widened(covariance, 0 * covariance, 1.0, steadiness)
        unaided, in_motion = self._best.lasting
        lasting = unaided + steadiness * (in_motion - unaided)
        return widened(covariance, lasting, self._best.sharpness, steadiness)

    def covariance(self, estimate: Gaussian, steadiness: float) -> Array:
        """The covariance to report for a filter's estimate."""
        honest = Gaussian(estimate.mean, self.widened(estimate.covariance, steadiness))
        if self._best is None or self._best.guess is None:
            return honest.covariance
        return blend(self._best.guess, honest, self.doubt(steadiness)).covariance

    @cached_property
    def _best(self) -> _Caveat | None:
        caveats = self.of_sensor.values()
        return min(caveats, key=lambda each: each.lasting[0].trace(), default=None)
