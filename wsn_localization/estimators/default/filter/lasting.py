"""What errors that last do to a track, for the robot's filter and the tags' alike.

The filters marginalise such an error out, by weighing each reading only for what it adds (see
models/persistence.py). That is right on average. But a map that is off over a whole room, or on
another day, is one error for many metres, and a filter takes it for the truth. So its share of
the estimate is followed beside the filter, as in the consider analysis of Schmidt (1966).
"""

from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

# Such an error lasts this many times as far as the survey's own walks show.
_REACH = 4.5
# A new track's prior is this much wider than its first guess, which is then weighed as usual.
OPEN_MIND = 9.0
# Evidence against the track, in nats: what an ordinary fix shows, and what in sum means "lost".
_USUAL_SURPRISE = 5.0
LOST_SURPRISE = 20.0


class Absorbed(NamedTuple):
    """The variance along one axis that lasting errors have put into an estimate, and its
    covariance with the present error, when that has a variance of one."""

    variance: Array | float = 0.0
    covariance: Array | float = 0.0

    def after(self, gain: Array | float, size: Array | float, lengths: Array | float) -> "Absorbed":
        """The estimate has moved by this `gain` towards a reading whose lasting error has this
        `size` in metres, so many correlation `lengths` after the one before."""
        rest, new = 1 - gain, gain * size
        shared = rest * np.exp(-lengths / _REACH) * self.covariance
        return Absorbed(rest * rest * self.variance + new * (2 * shared + new), shared + new)

    def widened(self, covariance: Array, warp: Array | float, overlap: float) -> Array:
        """A filter's covariance with this variance in it, and with the map's `warp`. The share
        `overlap` of the filter's own spread comes from such errors already."""
        size = covariance.shape[-1]
        counted = overlap * covariance.trace(axis1=-2, axis2=-1) / size
        lacking = np.maximum(self.variance - counted, 0.0)
        return np.asarray(
            covariance + np.asarray(lacking + warp + 1e-4)[..., None, None] * np.eye(size)
        )


def accumulate_surprise(total: Array | float, surprise: Array | float) -> Array:
    """Page's cumulative sum. The cap keeps one wild scan from declaring the target lost."""
    step = np.minimum(surprise - _USUAL_SURPRISE, LOST_SURPRISE / 3)
    return np.asarray(np.maximum(total + step, 0))
