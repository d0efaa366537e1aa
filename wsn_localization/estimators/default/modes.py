"""The modes of a posterior, kept from one measurement to the next for the box and the zone."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Hypotheses, Pose

# Seconds for which a scan, and the modes that it left, still describe a target that may move.
FRESH_FOR = 2.0


@dataclass(frozen=True, slots=True)
class Modes:
    """Weighted Gaussians whose `offsets` are from their common mean, so they move with the pose."""

    t: float
    weights: Array
    offsets: Array
    covariances: Array
    floors: Array | None

    @classmethod
    def of(cls, hypotheses: Hypotheses, dimensions: int) -> "Modes | None":
        """None if they have no weight, or are from a site with other dimensions."""
        mixture = hypotheses.mixture
        total = mixture.weights.sum()
        if mixture.means.shape[1:] != (dimensions,) or not total > 0:
            return None
        weights = mixture.weights / total
        offsets = mixture.means - weights @ mixture.means
        if not (np.isfinite(offsets).all() and np.isfinite(mixture.covariances).all()):
            return None
        return cls(hypotheses.t, weights, offsets, mixture.covariances, hypotheses.floors)

    def describe(self, pose: Pose, measured_at: float) -> bool:
        """A later fix that brought no hypotheses has left a single mode."""
        return measured_at <= self.t and 0 <= pose.t - self.t <= FRESH_FOR
