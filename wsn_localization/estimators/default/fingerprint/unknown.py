"""Whether the survey can place a receiver at all, followed from scan to scan."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.site.matching.familiarity import UNSURVEYED_ODDS
from wsn_localization.site.matching.likelihood import OFFSET_DEVIATION
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap

# The log odds stay within this, so that a few scans can turn them.
_MOST_ODDS = 5.0
# The strongest reading varies by this many dB.
_FADING = 2.0

BLANK: dict[str, Array | float] = {"odds": UNSURVEYED_ODDS, "sole anchor": np.nan}
BLANK["alone"] = np.inf


def faintest_level(radio_map: RadioMap) -> float:
    """The strongest anchor is above this level nearly everywhere on the site, even in a pocket."""
    tables = radio_map.tables
    strongest = tables.mean.max(axis=0, where=tables.detection > 127, initial=-120.0)
    return float(np.quantile(strongest, 0.05)) - 2 * OFFSET_DEVIATION


def faint_evidence(readings: Readings, faintest: float) -> Array:
    """Log odds that the target has left. From outside, the site sounds as it does at its edge but
    weaker, which an offset would explain away. So the raw level has to tell."""
    strongest = np.maximum.reduceat(readings.rssi, readings.offsets[:-1])
    return np.asarray(np.minimum((faintest - strongest) / _FADING, _MOST_ODDS))


def unknown_probability(
    state: TargetRows, rows: Array, readings: Readings, evidence: Array, worth: Array
) -> Array:
    """`evidence` is each scan's log likelihood ratio for unsurveyed ground."""
    odds = np.minimum(np.maximum(state["odds"][rows] + worth * evidence, -_MOST_ODDS), _MOST_ODDS)
    state["odds"][rows] = odds
    # One anchor gives a ring and, with a receiver of unknown gain, not even its radius. Each time
    # that it is heard alone again adds a nat to the case that no other is left.
    before = state["sole anchor"][rows]
    sole = np.where(readings.counts == 1, readings.columns[readings.offsets[:-1]], -1)
    is_same = (sole >= 0) & ((sole == before) | np.isnan(before))
    alone = np.where(is_same, state["alone"][rows] + worth, 0.0)
    state["sole anchor"][rows], state["alone"][rows] = sole, alone
    return np.asarray(1 / (1 + np.exp(-np.where(alone > _MOST_ODDS, _MOST_ODDS, odds))))
