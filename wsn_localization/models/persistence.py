"""How much a reading adds to the ones before it, when their errors are correlated."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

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


class Novelty(NamedTuple):
    """The share of a misplacement that earlier readings have `taken` for `u`, and its variance."""

    taken: Array | float = 0.0
    variance: Array | float = 1.0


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

    def worth(
        self, told: Novelty, way: Array | float, elapsed: Array | float
    ) -> tuple[Array, Novelty]:
        """What a reading adds to those before it, in independent readings, and what is then told.

        This is the Kalman filter for `u`, in the units of the whole error, run on a misplacement of
        one. What that filter has not yet taken for `u` is the reading's news of the position. So
        raising each likelihood to this power marginalises `u` out, and all the readings at one
        spot are together worth about 1 / share.
        """
        kept, fresh = self.renewal(way, elapsed)
        variance = np.minimum(kept * kept * told.variance + fresh, 1.0)
        news, spread = 1 - kept * told.taken, self.share * variance + 1 - self.share + 1e-9
        gain = self.share * variance / spread
        return news * news / spread, Novelty(1 - (1 - gain) * news, (1 - gain) * variance)
