"""What the robot's filters and the tags' share: how hard to listen, and what to admit."""

import numpy as np

from wsn_localization.core.arrays import Array

# The exponent of the tempering for a filter with no motion input, and the factor for one with it.
_EAGERNESS = 0.45
_STEADY_GAIN = 0.75
# A reading that is probably from unsurveyed ground still counts for this much.
_LEAST_BELIEF = 0.1
# The covariance of the lasting error is a mean over about the inverse of this many independent
# measurements.
_LASTING_GAIN = 0.3
_FAR_BETTER = 0.15
# Evidence against the track, in nats: what an ordinary fix shows, and what in sum means "lost".
_USUAL_SURPRISE = 5.0
_MOST_SURPRISE = 12.0
LOST_SURPRISE = 20.0


def power_of(
    tempering: Array | float, sharpness: float, steadiness: float, unknown: Array | float
) -> Array:
    """The power to which a filter raises a likelihood whose tempering exponent is β.

    Steady motion input tells a move from a lasting error, and the power is then close to β. A
    filter without it can't, so holding back would only add lag: it follows the readings more
    eagerly, and `widened` puts the lasting error into its covariance.

        power = (sharpness β^0.45)^(1 - steadiness) · (0.75 β)^steadiness · (1 - unknown)
    """
    eager, steady = sharpness * tempering**_EAGERNESS, _STEADY_GAIN * tempering
    belief = np.maximum(1 - unknown, _LEAST_BELIEF)
    return np.asarray(eager ** (1 - steadiness) * steady**steadiness * belief)


def widened(covariance: Array, lasting: Array, sharpness: float, steadiness: float) -> Array:
    """A filter's covariance, with its sharpening undone and the lasting error added."""
    factor = sharpness ** (1 - steadiness)
    return np.asarray(factor * covariance + lasting + 1e-4 * np.eye(covariance.shape[-1]))


def settled(lasting: Array, seen: Array, tempering: Array | float) -> Array:
    """The running mean of the lasting error's covariance. A far better reading, as when the anchors
    come back, counts in full however little the target has moved."""
    ratio = seen.trace(axis1=-2, axis2=-1) / lasting.trace(axis1=-2, axis2=-1)
    gain = _LASTING_GAIN * np.where(ratio < _FAR_BETTER, 1.0, tempering)
    return np.asarray(lasting + gain[..., None, None] * (seen - lasting))


def accumulate_surprise(total: Array | float, surprise: Array | float) -> Array:
    """Page's cumulative sum. The cap keeps one wild scan from declaring the target lost."""
    return np.asarray(np.maximum(total + np.minimum(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE, 0))
