"""What follows from RSSI errors that last: repeats are little news, and some doubt never goes."""

from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.tuning import Tuning

# Even at one spot, errors change as people and doors move: at first within this many seconds,
# and later within this share of the time parked.
_SETTLING_TIME = 3.0
_SETTLING_SHARE = 0.2
_EAGERNESS = 0.55
# A fix's deviation along one axis, as a share of its mean error.
_AXIS_ERROR = 0.65
# What lasting errors add to a filter's own covariance: a multiple, and a share of a fix's error.
_WIDENING_WITH_MOTION = (0.35, 0.15)
_WIDENING_WITHOUT = (1.1, 0.22)


class Persistence:
    def __init__(self, tuning: Tuning, dimensions: int) -> None:
        self._tuning, self._share = tuning, tuning.persistence
        self._identity = np.eye(dimensions)

    def tempering(self, elapsed: Any, distance: Any, parked: float = 0.0) -> Any:
        """The power to which a fix's likelihood is raised, given the time and way since the last.

        With errors that are part white and part first-order autoregressive, a long run of fixes
        carries as much information as independent ones raised to this power.
        """
        renewal = distance / self._tuning.persistence_length
        renewal += elapsed / (_SETTLING_TIME + _SETTLING_SHARE * parked)
        return 1 / (1 - self._share + self._share / np.tanh(renewal / 2 + 1e-9))

    def eagerness(self, tempering: Any) -> Any:
        """The power for a filter with no motion input.

        It can't tell a lasting error from a move, so holding back only adds lag. It
        follows the fixes more closely, and `honest` puts the lasting error into its covariance.
        A mixture's width holds that error too, and is taken back to the part that is white.
        """
        white = 1.0 if self._tuning.direct else max(1 - self._share, 0.25)
        return tempering**_EAGERNESS / white

    def unaided(self, covariance: Array) -> Array:
        """Puts back the part of a mixture's width that `eagerness` took out."""
        if self._tuning.direct:
            return covariance
        lasting = self._share * (_AXIS_ERROR * self._tuning.error) ** 2
        return np.asarray(covariance + lasting * self._identity)

    def honest(self, covariance: Array, has_motion: bool) -> Array:
        """A filter's covariance, widened for the errors that no averaging removes."""
        inflation, floor = _WIDENING_WITH_MOTION if has_motion else _WIDENING_WITHOUT
        floor = self._share * (floor * self._tuning.error) ** 2 + self._tuning.warp**2 + 1e-4
        return np.asarray(covariance * (1 + inflation * self._share) + floor * self._identity)
