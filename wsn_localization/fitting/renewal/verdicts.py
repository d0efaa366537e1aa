"""Which anchors are as mapped, and what has become of the others.

A new access point is mostly put up where the old one hung, and two anchors may change places. So
an anchor that is new, or that no longer fits its map, is first compared with the maps that have
fallen vacant. If one explains it as well as the sound anchors' maps explain them, it takes that
over, and with it the survey's exact positions. Otherwise it is mapped from use, provided that
separate visits agree on it, which they don't on a phone or a hotspot that passes by.
"""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.renewal.record import FROM_USE, UNMAPPED
from wsn_localization.fitting.renewal.spots import Spots
from wsn_localization.site.matching.presence import hearings, presence_of
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning

_FEWEST_SPOTS = 4
# A target that stays counts for at most this many scans, since a fade stays with it.
_MOST_SCANS = 4
# An anchor is taken off the map below this presence, if it was missed at least so many times.
# One that has been missed the last number of times since it was heard counts as never heard.
_GONE, _FEWEST_MISSES, _LONG_SILENT = 0.2, 0.5, 30.0
# Root mean square errors, over the usual one: above the first an anchor is in doubt, and up to the
# second a map fits it. Anchors that have moved mislead the paths, so that the sound ones seem off
# too, and only the worst share are doubted at a time.
_DOUBTFUL, _FITTING, _MOST_DOUBTED = 1.2, 1.5, 1 / 3
# The least overlap (Dice's) between where an anchor is heard and where a map has it heard.
_LEAST_OVERLAP = 0.4
# In nats: how much better than its own map anything else must be for an anchor. A map also starts
# ahead for each spot, since the recordings share errors with each other that it does not.
_CHANGE_MARGIN, _HEAD_START = 10.0, 0.15
# Detections come in bursts, so they count for less than the levels.
_DETECTION_WEIGHT = 0.3
# The deviation of one anchor's power from another's, in dB.
_POWER_DEVIATION = 4.0
# The share of an anchor's variance that other visits must explain for it to be a fixed one.
_LEAST_SKILL = 0.2
_SILENCE = -100.0


@dataclass(frozen=True)
class Verdicts:
    """For each anchor, its row of the reference map or else UNMAPPED or FROM_USE, and how many dB
    it is above that row. `doubtful` marks those that fit their rows badly and have no better.

    `guesses` is like `rows`, but gives an anchor from use the likeliest vacant row, however poor.
    """

    rows: Array
    shifts: Array
    doubtful: Array
    guesses: Array


def judge(spots: Spots, site: Site, surveyed: int, before: Verdicts, told: Array) -> Verdicts:
    """The first `surveyed` rows can be taken over. `told` marks the anchors that the user has
    given a place, which are known to be fixed."""
    radio_map, lasting = RadioMap.of(site), Tuning.of(site).persistence
    tables, cells = radio_map.tables, radio_map.cells.index(spots.positions, spots.floors)
    mean, detection = tables.mean[:, cells].T, tables.detection[:, cells].T
    rows, shifts, heard = before.rows.copy(), before.shifts.copy(), spots.rate > 0
    counts, mapped = heard.sum(axis=0), np.flatnonzero(rows >= 0)

    is_past = heard[::-1, mapped].cumsum(axis=0)[::-1] == 0
    chances = hearings(detection[:, rows[mapped]]) * np.minimum(spots.scans, _MOST_SCANS)[:, None]
    missed = (is_past * chances).sum(axis=0)
    is_there = (counts[mapped] > 0) & (missed < _LONG_SILENT)
    is_gone = (presence_of(missed, is_there) < _GONE) & (missed >= _FEWEST_MISSES)
    rows[mapped[is_gone]] = UNMAPPED

    # One that has moved is silent at its old place too, so it is tested all the same.
    tested = mapped[counts[mapped] >= _FEWEST_SPOTS]
    doubtful = np.zeros(len(rows), bool)
    if not len(tested):
        return Verdicts(rows, shifts, doubtful, rows)
    residuals = spots.level[:, tested] - shifts[tested] - mean[:, before.rows[tested]]
    squares = np.square(heard[:, tested] * residuals).sum(axis=0)
    errors = np.sqrt(squares / counts[tested])
    usual = np.median(tables.noise) * np.sqrt(lasting + (1 - lasting) * np.mean(1 / spots.scans))
    doubtful[tested] = errors > max(_DOUBTFUL * usual, np.quantile(errors, 1 - _MOST_DOUBTED))

    asking = np.flatnonzero(doubtful | ((before.rows < 0) & (counts >= _FEWEST_SPOTS)))
    vacant = np.setdiff1d(np.arange(surveyed), rows[mapped[is_there & ~doubtful[mapped]]])
    fit = _Fit(spots, asking, max(usual, np.median(errors)))
    scores, offsets, fits = fit.to_maps(mean[:, vacant], detection[:, vacant])
    unmapped, is_fixed = fit.to_other_visits()
    is_fixed |= told[asking]
    # What an anchor in doubt scores if it stays as it is, with the benefit of that doubt.
    staying, stays = np.full(len(asking), -np.inf), doubtful[asking]
    own = before.rows[asking[stays]]
    # Levels differ by a few dB from day to day, and the next day would undo such a correction.
    above = (heard[:, tested] * residuals).sum(axis=0) / counts[tested]
    today = np.clip(above, -_POWER_DEVIATION, _POWER_DEVIATION)
    squares -= counts[tested] * today * (2 * above - today)
    staying[stays] = fit.score(squares[doubtful[tested]], _chance(detection[:, own]), stays)
    staying += _CHANGE_MARGIN + _HEAD_START * counts[asking]

    # Each vacant map is one of so many that might fit by chance.
    chance = unmapped + np.log(len(vacant) + 1) - _HEAD_START * counts[asking]
    gains = np.where(fits, scores - np.maximum(chance, staying)[:, None], 0)
    heirs, taken = _matched(gains)
    leaves = (unmapped > staying) & (stays | is_fixed)
    rows[asking[leaves]] = np.where(is_fixed[leaves], FROM_USE, UNMAPPED)
    shifts[asking[leaves]] = 0
    rows[asking[heirs]] = UNMAPPED
    # A row is not taken from an anchor that is heard and stays on it.
    is_free = ~np.isin(vacant[taken], rows[asking[stays]])
    rows[np.isin(rows, vacant[taken[is_free]])] = UNMAPPED
    heirs, taken = heirs[is_free], taken[is_free]
    rows[asking[heirs]], shifts[asking[heirs]] = vacant[taken], offsets[heirs, taken]
    guesses, is_open = rows.copy(), (rows[asking] == FROM_USE)[:, None] & ~np.isin(vacant, rows)
    heirs, taken = _matched(is_open * (scores - scores.min(initial=0) + 1))
    guesses[asking[heirs]] = vacant[taken]
    doubtful &= (rows == before.rows) & (shifts == before.shifts)
    return Verdicts(rows, shifts, doubtful, guesses)


class _Fit:
    """Log-likelihoods of some anchors' levels and detections at the spots."""

    def __init__(self, spots: Spots, anchors: Array, usual: float) -> None:
        self._spots, self._usual = spots, usual
        self._rate, self._level = spots.rate[:, anchors], spots.level[:, anchors]
        self._heard = (self._rate > 0).astype(np.float32)
        self._counts = self._heard.sum(axis=0)

    def to_maps(self, mean: Array, detection: Array) -> tuple[Array, Array, Array]:
        """Shape (anchors, maps): the score, the offset in dB, and whether that is a good fit."""
        heard, rate, counts, chance = (
            self._heard,
            self._rate,
            self._counts[:, None],
            _chance(detection),
        )
        level, mean = heard * (self._level - _SILENCE), mean - _SILENCE
        total = level.sum(axis=0)[:, None] - heard.T @ mean
        # The map's error lasts over many spots, so they tell the offset less well than it seems.
        offsets = total / (counts + (self._usual / _POWER_DEVIATION) ** 2 * np.sqrt(counts))
        squares = np.square(level).sum(axis=0)[:, None] - 2 * level.T @ mean + heard.T @ mean**2
        squares += offsets * (counts * offsets - 2 * total)
        detected = rate.T @ np.log(chance / (1 - chance)) + np.log(1 - chance).sum(axis=0)
        scores = self._of_levels(squares, counts) + _DETECTION_WEIGHT * detected
        scores -= 0.5 * np.square(offsets / _POWER_DEVIATION)
        sizes = np.square(rate).sum(axis=0)[:, None] + np.square(detection / 255).sum(axis=0)
        overlaps = 2 * rate.T @ chance >= _LEAST_OVERLAP * sizes
        return scores, offsets, overlaps & (squares <= counts * (_FITTING * self._usual) ** 2)

    def to_other_visits(self) -> tuple[Array, Array]:
        """The score of a map made from the other visits, and whether that shows a fixed anchor."""
        predict, everywhere = self._spots.from_other_visits, np.ones_like(self._rate)
        errors = self._heard * (self._level - predict(self._level, self._heard))
        chance = _chance(255 * predict(self._rate, everywhere))
        strength = self._rate * (self._level - _SILENCE)
        left = np.square(strength - predict(strength, everywhere)).mean(axis=0)
        is_fixed = left < (1 - _LEAST_SKILL) * strength.var(axis=0)
        return self.score(np.square(errors).sum(axis=0), chance), is_fixed

    def score(self, squares: Array, chance: Array, these: Array | slice = slice(None)) -> Array:
        rate = self._rate[:, these]
        detected = (rate * np.log(chance) + (1 - rate) * np.log(1 - chance)).sum(axis=0)
        levels = self._of_levels(squares, self._counts[these])
        return np.asarray(levels + _DETECTION_WEIGHT * detected)

    def _of_levels(self, squares: Array, counts: Array) -> Array:
        """Gaussian, with a variance that is drawn towards the usual one as by a few spots."""
        variance = (squares + _FEWEST_SPOTS * self._usual**2) / (counts + _FEWEST_SPOTS)
        return np.asarray(-0.5 * (counts + _FEWEST_SPOTS) * np.log(variance))


def _chance(detection: Array) -> Array:
    return np.asarray(np.clip(detection / np.float32(255), 0.01, 0.95), np.float32)


def _matched(gains: Array) -> tuple[Array, Array]:
    """The pairs of a row and a column, each used once, whose positive gains add up to the most."""
    from scipy.optimize import linear_sum_assignment

    gains = np.maximum(gains, 0)
    rows, columns = np.flatnonzero(gains.any(axis=1)), np.flatnonzero(gains.any(axis=0))
    first, second = linear_sum_assignment(gains[rows][:, columns], maximize=True)
    is_gain = gains[rows[first], columns[second]] > 0
    return rows[first[is_gain]], columns[second[is_gain]]
