"""Whether the survey can place a receiver at all, followed from scan to scan."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.site.matching.familiarity import UNSURVEYED_ODDS
from wsn_localization.site.matching.readings import Readings

# The log odds stay within this, so that a few scans can turn them.
_MOST_ODDS = 5.0
# An anchor is the only one once no other has been heard for this many seconds and scans.
_ALONE_SECONDS = 8.0
_ALONE_SCANS = 3

BLANK: dict[str, Array | float] = {"odds": UNSURVEYED_ODDS, "sole anchor": -1.0}
BLANK |= {"alone for": math.inf, "alone scans": math.inf}


def unknown_probability(
    state: TargetRows, rows: Array, readings: Readings, evidence: Array, dt: Array
) -> Array:
    """`evidence` is each scan's log likelihood ratio for unsurveyed ground, already tempered."""
    odds = np.minimum(np.maximum(state["odds"][rows] + evidence, -_MOST_ODDS), _MOST_ODDS)
    state["odds"][rows] = odds
    # One anchor gives a ring and, with a receiver of unknown gain, not even its radius.
    sole = np.where(readings.counts == 1, readings.columns[readings.offsets[:-1]], -2)
    before = state["sole anchor"][rows]
    same = (sole >= 0) & ((sole == before) | (before == -1))
    seconds = np.where(same, state["alone for"][rows] + dt, 0.0)
    scans = np.where(same, state["alone scans"][rows] + 1, 0.0)
    state["sole anchor"][rows], state["alone for"][rows] = sole, seconds
    state["alone scans"][rows] = scans
    is_alone = (seconds >= _ALONE_SECONDS) & (scans >= _ALONE_SCANS)
    return np.where(is_alone, 0.99, 1 / (1 + np.exp(-odds)))
