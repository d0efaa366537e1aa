"""Each receiver's level offset from the survey's, which may change at once.

The offset is a hidden Markov chain over whole decibels. Now and then it is drawn anew, as when a
phone goes into a pocket, and then it is as likely to be none at all as to be any other.
"""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.site.matching.likelihood import OFFSET_DEVIATION

_LEVELS = np.arange(-3 * OFFSET_DEVIATION, 3 * OFFSET_DEVIATION + 1, dtype=np.float32)
_OTHERS = np.exp(-0.5 * np.square(_LEVELS / OFFSET_DEVIATION))
_PRIOR = (_OTHERS / _OTHERS.sum() + (_LEVELS == 0)) / 2

BLANK: dict[str, Array | float] = {"offset": _PRIOR}


def offsets_of(state: TargetRows, rows: Array) -> Array:
    return np.asarray(state["offset"][rows] @ _LEVELS)


def learn_offsets(
    state: TargetRows, rows: Array, seen: Array, variance: Array, worth: Array, change: Array
) -> None:
    """Takes the offset that fits each scan. `change` is the chance of a new one since the last."""
    belief = state["offset"][rows]
    belief += change[:, None] * (_PRIOR - belief)
    costs = np.square(seen[:, None] - _LEVELS) * (worth / (2 * variance))[:, None]
    belief *= np.exp(costs.min(axis=1, keepdims=True) - costs) + 1e-30
    state["offset"][rows] = belief / belief.sum(axis=1, keepdims=True)
