"""How much a reading adds to the ones before it, when their errors are correlated."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array

# Even at one spot, errors change as people and doors move: at first within this many seconds,
# and later within this share of the time parked.
_SETTLING_TIME = 12.0
_SETTLING_SHARE = 0.2
# People and doors move, so even at one spot `u` strays by one deviation in this many seconds.
_DRIFT_TIME = 300.0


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

    def tempering(self, elapsed: Array | float, way: Array | float, parked: float = 0.0) -> Array:
        """The exponent β of a likelihood, given the time and the way since the last one.

        The error is white noise plus a first-order autoregressive part with correlation
        ρ = exp(-r). The mean of n readings then has the variance σ² / (n β), where

            β = 1 / (1 - share + share (1 + ρ) / (1 - ρ)),   r = way / length + elapsed / τ,

        so a long run of readings says as much as independent ones raised to the power β.
        """
        renewal = way / self.length + elapsed / (_SETTLING_TIME + _SETTLING_SHARE * parked)
        return np.asarray(1 / (1 - self.share + self.share / np.tanh(renewal / 2 + 1e-9)))
