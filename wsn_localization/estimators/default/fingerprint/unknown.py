"""Whether the survey can place a receiver at all, followed from scan to scan."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.site.matching.familiarity import UNSURVEYED_ODDS
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap

# The log odds stay within this, so that a few scans can turn them.
_MOST_ODDS = 5.0
# An anchor is the only one once no other has been heard for this many seconds and scans.
_ALONE_SECONDS = 8.0
_ALONE_SCANS = 3
# A pocket takes up to this many dB off the levels, and the strongest reading varies by the second.
_POCKET = 10.0
_FADING = 2.0
_FEWEST_FOR_FAINT = 4

BLANK: dict[str, Array | float] = {"odds": UNSURVEYED_ODDS, "sole anchor": -1.0}
BLANK |= {"alone for": math.inf, "alone scans": math.inf}


def faintest_level(radio_map: RadioMap) -> float:
    """The strongest anchor is above this level nearly everywhere on the site, even in a pocket."""
    tables = radio_map.tables
    strongest = tables.mean.max(axis=0, where=tables.detection > 127, initial=-120.0)
    return float(np.quantile(strongest, 0.05)) - _POCKET


def faint_evidence(readings: Readings, faintest: float) -> Array:
    """Log odds that the target has left. From outside, the site sounds as it does at its edge but
    weaker, which an offset would explain away. So the raw level has to tell."""
    strongest = np.maximum.reduceat(readings.rssi, readings.offsets[:-1])
    evidence = np.minimum((faintest - strongest) / _FADING, _MOST_ODDS)
    return np.where(readings.counts >= _FEWEST_FOR_FAINT, evidence, -np.inf)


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
