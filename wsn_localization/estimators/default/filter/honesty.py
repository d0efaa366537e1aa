"""What the robot's filters and the tags' share: how hard to listen, and what to admit."""

import numpy as np

from wsn_localization.core.arrays import Array

# Evidence against the track, in nats: what an ordinary fix shows, and what in sum means "lost".
_USUAL_SURPRISE = 5.0
_MOST_SURPRISE = 12.0
LOST_SURPRISE = 20.0


def power_of(
    tempering: Array | float, sharpness: float, steadiness: float, unknown: Array | float
) -> Array:
    eager = 1.0 * sharpness * tempering**0.45
    steady = 0.75 * tempering
    return np.asarray(eager ** (1 - steadiness) * steady**steadiness * np.maximum(1 - unknown, 0.1))


def accumulate_surprise(total: Array | float, surprise: Array | float) -> Array:
    """Page's cumulative sum. The cap keeps one wild scan from declaring the target lost."""
    return np.asarray(np.maximum(total + np.minimum(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE, 0))


def widened(covariance: Array, lasting: Array, sharpness: float, steadiness: float) -> Array:
    """A filter's covariance, with its eagerness undone and the errors that no averaging removes."""
    factor = sharpness ** (1 - steadiness)
    return np.asarray(factor * covariance + lasting + 1e-4 * np.eye(covariance.shape[-1]))
