"""Each room as a few spots, since its corners and its seats don't sound alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.persistence import Errors
from wsn_localization.site.rooms.turns import SHORTEST_TURN, Turns, rhythm_of
from wsn_localization.site.site import Site
from wsn_localization.site.stored import Stored
from wsn_localization.site.survey import Survey

# A tag may be this many dB stronger than the survey's. Most are much alike, hence a Cauchy prior.
OFFSETS = np.arange(-21.0, 13.0, 3.0)
OFFSET_PRIOR = 1 / (1 + OFFSETS**2) / np.sum(1 / (1 + OFFSETS**2))
DEGREES = 4.0
# An anchor that has not been heard yet is dead with this probability.
DEAD_AT_FIRST = 0.05
# Of the probability that a scan of the survey itself is given, at most this much goes to
# elsewhere, which is given the greatest of these weights that allows.
_MISTAKEN = 0.07
_WEIGHTS = np.geomspace(0.01, 3.5, 50)
# These bound the filter's cost: a room's spots, and the site's anchors times spots.
_MOST_SPOTS, _MOST_ENTRIES = 25, 2000
# Seconds that a survey needs for each independent sample of a room.
_INDEPENDENT = 30.0
# No anchor is heard or missed more surely than by these odds.
_SURPRISE = 0.02
# In dB: what another day and another person add to the spread of any survey.
_UNSEEN = 1.5


class States(NamedTuple):
    """Tables of (anchors, states). A state is a tag's offset and a spot, in that order."""

    means: Array
    deviations: Array
    hearing: Array
    missing: Array
    lacking: Array  # one where the room's survey never had the anchor


@dataclass(frozen=True, eq=False)
class Spots(Stored):
    """Tables are (anchors, spots). The last spot is "elsewhere", with the whole site's spread.

    An anchor is heard in a share `hearing` of its turns, at a level that is a Student's t.
    """

    key: ClassVar[str] = "room_spots"
    rooms: Array
    means: Array
    deviations: Array
    hearing: Array
    faintest: float
    periods: Array
    lags: Array
    moves: Array  # how often the survey went straight from one spot to another
    seconds: Array  # spent at each spot
    elsewhere: float = 1.0  # its weight beside one room's, for a scan by itself

    @classmethod
    def of(cls, site: Site) -> "Spots":
        """A site from an earlier release has no spots, but it has the survey."""
        if cls.key in site.models:
            return super().of(site)
        return cls.learned(site.survey, room_numbers(site), len(site.zone_names))

    @classmethod
    def learned(cls, survey: Survey, rooms: Array, count: int) -> "Spots":
        """`rooms` numbers each scan's room, or is -1."""
        periods, lags = rhythm_of(survey)
        levels, gaps = survey.dense(), np.ones(len(survey))
        is_joined = np.zeros(len(survey), bool)
        if survey.times is not None:
            gaps = np.diff(survey.times, prepend=-np.inf)
            is_joined = (gaps >= 0) & (gaps < 2 * max(np.median(periods), SHORTEST_TURN))
            gaps, turns = np.where(is_joined, gaps, 1.0), Turns(periods, lags)
            for row, scan in enumerate(readings_of(survey)):
                turns.step(*scan)
                levels[row] = turns.levels
        faintest = float(np.quantile(survey.rssi, 0.02))
        turn = max(np.median(periods), SHORTEST_TURN)
        most = min(_MOST_SPOTS, _MOST_ENTRIES // (len(periods) * count))
        labels = np.full(len(survey), -1)
        owners: list[int] = []
        for room in np.unique(rooms[rooms >= 0]).tolist():
            inside = rooms == room
            # The rule of thumb for k-means is √(n / 2) clusters of n samples.
            wanted = min(np.sqrt(gaps[inside].sum() / turn / 2), most)
            found = _clusters(np.fmax(levels[inside], faintest), wanted)
            labels[inside] = len(owners) + found
            owners += [room] * (found.max() + 1)
        moves = np.zeros((len(owners) + 1, len(owners) + 1))
        before, after = labels[:-1], labels[1:]
        moved = is_joined[1:] & (before != after) & (before >= 0) & (after >= 0)
        np.add.at(moves, (before[moved], after[moved]), 1)
        seconds = np.bincount(labels + 1, gaps, len(moves) + 1)[1:]

        hearing, means, variances, in_spots = _moments(levels, labels)
        *whole, in_site = _moments(levels, np.zeros_like(labels))
        hearing, means = np.hstack([hearing, whole[0]]), np.hstack([means, whole[1]])
        variances = np.hstack([(variances + in_spots) / 2, np.full_like(whole[2], in_site)])
        # An anchor that a spot's survey lacks is faint there, or was put up later.
        means[hearing == 0], variances[hearing == 0] = faintest + np.sqrt(in_site), in_site
        # The shorter the survey, the more of each room it has missed.
        visits = np.sum(~is_joined)  # Each scan is one, if there are no times.
        samples = max(seconds.sum() / _INDEPENDENT, visits) / count
        deviations = np.sqrt(variances + _moments(levels, rooms)[-1] / samples + _UNSEEN**2)
        tables = (np.array([*owners, count]), means, deviations, hearing)
        spots = cls(*tables, faintest, periods, lags, moves, seconds)
        own = levels[rooms >= 0]
        doubts = np.array([[spots.alone(row)[-1]] for row in own[:: len(own) // 500 + 1]])
        mistaken = np.mean(_WEIGHTS * doubts / (_WEIGHTS * doubts + 1 - doubts), axis=0)
        return replace(spots, elsewhere=float(np.interp(_MISTAKEN, mistaken, _WEIGHTS)))

    @cached_property
    def states(self) -> States:
        """A weaker tag misses more turns, as its levels fall below the faintest (Tobin, 1958)."""
        tables = (self.means, self.deviations, self.hearing.clip(_SURPRISE, 1 - _SURPRISE))
        means, deviations, hearing = (np.tile(table, len(OFFSETS)) for table in tables)
        shifted = means + OFFSETS.repeat(len(self.rooms))
        # 1 / Φ(z) is nearly 1 + exp(-1.7 z).
        before, after = (
            1 + np.exp(1.7 * (self.faintest - each) / deviations) for each in (means, shifted)
        )
        missing = 1 - hearing * np.minimum(before / after, 1)
        lacking = np.tile(self.lacking[:, self.rooms], len(OFFSETS))
        return States(*np.array([shifted, deviations, hearing, missing, lacking], np.float32))

    @cached_property
    def lacking(self) -> Array:
        """Shape (anchors, rooms + 1): whether the room's survey never had the anchor."""
        return np.asarray(self.hearing @ self.members == 0)

    @cached_property
    def members(self) -> Array:
        """Shape (spots, rooms + 1): one where the spot is in the room."""
        return np.asarray(np.eye(self.rooms[-1] + 1)[self.rooms])

    @cached_property
    def shares(self) -> Array:
        """Each spot's part of its room. A room gains nothing from a longer survey."""
        seconds = self.seconds + 1.0
        return np.asarray(seconds / np.bincount(self.rooms, seconds)[self.rooms])

    def alone(self, levels: Array) -> Array:
        """The probability of each room and of none, from each anchor's level or NaN."""
        means, deviations, hearing, missing, _ = self.states
        heard = np.isfinite(levels)
        residuals = levels[heard, None].astype(np.float32) - means[heard]
        errors = Errors.unknown(*residuals.shape)
        scores = errors.update(residuals, 0.0, deviations[heard], DEGREES)[0]
        scores = (scores + np.log(hearing[heard])).sum(axis=0)
        scores += np.log(DEAD_AT_FIRST + (1 - DEAD_AT_FIRST) * missing[~heard]).sum(axis=0)
        likelihood = np.exp(scores - scores.max()).reshape(len(OFFSETS), -1)
        rooms = (OFFSET_PRIOR @ likelihood * self.shares) @ self.members
        rooms[-1] *= self.elsewhere
        return np.asarray(rooms / rooms.sum())


def room_numbers(site: Site) -> Array:
    numbers = {name: number for number, name in enumerate(site.zone_names)}
    return np.array([numbers.get(name, -1) for name in site.survey_zones.tolist()])


def readings_of(survey: Survey) -> Iterator[tuple[float, Array, Array, Array | None]]:
    """Each scan's stamp, anchors, levels and ages."""
    for index, t in enumerate(np.asarray(survey.times).tolist()):
        part = slice(*survey.offsets[index : index + 2])
        ages = None if survey.ages is None else survey.ages[part]
        yield t, survey.columns[part], survey.rssi[part], ages


def _moments(levels: Array, labels: Array) -> tuple[Array, Array, Array, float]:
    """Each anchor's share heard, mean and variance under each label, and the pooled variance."""
    filled = np.nan_to_num(levels).astype(float)
    sums = np.zeros((labels.max() + 2, 4, levels.shape[1]))  # The last takes the label -1.
    terms = [np.ones_like(filled), np.isfinite(levels), filled, filled**2]
    np.add.at(sums, labels, np.stack(terms, axis=1))
    rows, counts, totals, squares = sums[:-1].transpose(1, 2, 0)
    hearing, means = counts / np.fmax(rows, 1), totals / np.fmax(counts, 1)
    squares = np.fmax(squares - counts * means**2, 0.0)
    return hearing, means, squares / np.fmax(counts, 1), squares.sum() / max(counts.sum(), 1)


def _clusters(levels: Array, wanted: float) -> Array:
    """Each row's cluster by k-means, begun from equal parts along the rows' main axis."""
    from scipy.cluster.vq import kmeans, vq

    count = int(min(wanted, len(levels)))
    if count < 2:
        return np.zeros(len(levels), int)
    rows = levels - levels.mean(axis=0, dtype=float)
    order = np.argsort(rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1])
    centres = np.array([rows[part].mean(axis=0) for part in np.array_split(order, count)])
    return np.unique(vq(rows, kmeans(rows, centres)[0])[0], return_inverse=True)[1]
