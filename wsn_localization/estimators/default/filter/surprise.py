"""When a track is lost and begins anew, for the robot's filter and the tags' alike."""

import numpy as np

from wsn_localization.core.arrays import Array

# A new track's prior is this much wider than its first guess, which is then weighed as usual.
OPEN_MIND = 9.0
# Evidence against the track, in nats: what an ordinary fix shows, and what in sum means "lost".
_USUAL_SURPRISE = 5.0
LOST_SURPRISE = 20.0


def accumulate_surprise(total: Array | float, surprise: Array | float) -> Array:
    """Page's cumulative sum. The cap keeps one wild scan from declaring the target lost."""
    step = np.minimum(surprise - _USUAL_SURPRISE, LOST_SURPRISE / 3)
    return np.asarray(np.maximum(total + step, 0))
