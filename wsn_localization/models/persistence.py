"""How much a reading adds to the ones before it, when their errors are correlated."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

# Even at one spot, errors change as people and doors move: at first within this many seconds,
# and later within this share of the time parked.
_SETTLING_TIME = 12.0
_SETTLING_SHARE = 0.2
# People and doors move, so even at one spot `u` strays by one deviation in this many seconds.
_DRIFT_TIME = 300.0


class Errors(NamedTuple):
    """The mean and the variance of `u`, with a row for each channel and a column for each state."""

    mean: Array
    variance: Array

    @classmethod
    def unknown(cls, channels: int, states: int) -> "Errors":
        shape = (channels, states)
        return cls(np.zeros(shape, np.float32), np.ones(shape, np.float32))

    def update(
        self, residual: Array, lasting: Array | float, white: Array | float, degrees: Array | float
    ) -> tuple[Array, "Errors"]:
        """The log density of each residual, up to a constant, and the errors after it.

        `lasting` and `white` are deviations. The innovation is a Student's t, so a wild reading
        neither counts nor teaches much.
        """
        innovation, shared = residual - lasting * self.mean, lasting * self.variance
        spread = lasting * shared + white * white
        stretch = 1 + innovation * innovation / (spread * degrees)
        gain = shared / (spread * stretch) * (1 + 1 / degrees)
        scores = -0.5 * ((degrees + 1) * np.log(stretch) + np.log(spread))
        variance = self.variance * (1 - lasting * shared / (spread * stretch))
        return scores, Errors(self.mean + gain * innovation, variance)


@dataclass(frozen=True)
class Persistence:
    """A `share` of the error's variance stays until the target has moved `length` metres."""

    share: float
    length: float

    def renewal(self, way: Array | float, elapsed: Array | float) -> tuple[Array, Array]:
        """φ and q in u' = φ u + √q noise.

        Time makes `u` drift but does not renew it, so waiting never averages a place's error away.
        """
        kept = np.exp(-way / self.length)
        return kept, np.minimum(1 - kept * kept + elapsed / _DRIFT_TIME, 1.0)

    def predict(self, errors: Errors, way: Array | float, elapsed: float) -> Errors:
        kept, fresh = (np.asarray(each, np.float32) for each in self.renewal(way, elapsed))
        return Errors(kept * errors.mean, np.minimum(kept * kept * errors.variance + fresh, 1.0))

    def tempering(self, elapsed: Array | float, way: Array | float, parked: float = 0.0) -> Array:
        """The exponent β of a likelihood, given the time and the way since the last one.

        The error is white noise plus a first-order autoregressive part with correlation
        ρ = exp(-r). The mean of n readings then has the variance σ² / (n β), where

            β = 1 / (1 - share + share (1 + ρ) / (1 - ρ)),   r = way / length + elapsed / τ,

        so a long run of readings says as much as independent ones raised to the power β.
        """
        renewal = way / self.length + elapsed / (_SETTLING_TIME + _SETTLING_SHARE * parked)
        return np.asarray(1 / (1 - self.share + self.share / np.tanh(renewal / 2 + 1e-9)))
