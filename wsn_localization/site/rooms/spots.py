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
# A room gets a spot for each so many seconds and turns of its survey.
_SECONDS_A_SPOT, _TURNS_A_SPOT, _MOST_SPOTS = 10, 8, 16
# A site with many anchors and rooms gets fewer, to keep anchors times spots below this.
_MOST_ENTRIES = 2000
# In dB: what another day and another person add to the survey's spread.
_UNSEEN = 2.0
# No anchor is heard or missed more surely than by these odds.
_SURPRISE = 0.01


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
    shares: Array  # of each spot in its room
    means: Array
    deviations: Array
    hearing: Array
    faintest: float
    periods: Array
    lags: Array
    crossings: Array  # how often the survey went straight from one room to another
    seconds: Array  # spent in each room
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
        crossings = np.zeros((count, count))
        is_joined = np.zeros(len(survey), bool)
        if survey.times is not None:
            gaps = np.diff(survey.times, prepend=-np.inf)
            is_joined = (gaps >= 0) & (gaps < 2 * max(np.median(periods), SHORTEST_TURN))
            gaps, turns = np.where(is_joined, gaps, 1.0), Turns(periods, lags)
            for row, scan in enumerate(readings_of(survey)):
                turns.step(*scan)
                levels[row] = turns.levels
        before, after = rooms[:-1], rooms[1:]
        crossed = is_joined[1:] & (before != after) & (before >= 0) & (after >= 0)
        np.add.at(crossings, (before[crossed], after[crossed]), 1)
        seconds = np.bincount(rooms + 1, gaps, count + 1)[1:]

        faintest = float(np.quantile(survey.rssi, 0.02))
        each = _SECONDS_A_SPOT + _TURNS_A_SPOT * np.median(periods)
        most = min(_MOST_SPOTS, _MOST_ENTRIES // (len(periods) * count))
        parts = [
            (room, part, len(part) / np.sum(rooms == room))
            for room in np.unique(rooms[rooms >= 0])
            for part in _clusters(levels[rooms == room], faintest, min(seconds[room] // each, most))
        ]
        labels, tables, shares = zip(*parts, (count, levels, 1.0), strict=True)
        counts = np.transpose([np.isfinite(table).sum(axis=0) for table in tables])
        means = np.transpose([np.nansum(table, axis=0) for table in tables]) / np.fmax(counts, 1)
        squares = np.transpose(
            [np.nansum((t - mean) ** 2, axis=0) for t, mean in zip(tables, means.T, strict=True)]
        )
        pooled = squares[:, :-1].sum() / counts[:, :-1].sum()
        variances = (squares / np.fmax(counts, 1) + pooled) / 2
        variances[:, -1] = squares[:, -1].sum() / counts[:, -1].sum()
        # An anchor that a spot's survey lacks is faint there, or was put up later.
        variances[counts == 0] = wide = variances[0, -1]
        means[counts == 0] = faintest + np.sqrt(wide)
        deviations = np.sqrt(variances + _UNSEEN**2)
        hearing = counts / [len(table) for table in tables]
        shape = (np.array(labels), np.array(shares), means, deviations, hearing)
        spots = cls(*shape, faintest, periods, lags, crossings, seconds)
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
        return np.asarray(np.eye(len(self.seconds) + 1)[self.rooms])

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
        # A room gains nothing from a longer survey, since its spots' shares add up to one.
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


def _clusters(levels: Array, faintest: float, wanted: float) -> list[Array]:
    """By k-means, begun from equal parts along the rows' main axis."""
    from scipy.cluster.vq import kmeans, vq

    count = int(min(wanted, len(levels)))
    if count < 2:
        return [levels]
    rows = np.fmax(levels, faintest - _UNSEEN).astype(float)
    rows -= rows.mean(axis=0)
    order = np.argsort(rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1])
    centres = np.array([rows[part].mean(axis=0) for part in np.array_split(order, count)])
    labels = vq(rows, kmeans(rows, centres)[0])[0]
    return [levels[labels == label] for label in np.unique(labels)]
