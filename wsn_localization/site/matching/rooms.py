"""How well a scan matches each room of a survey that has no positions."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import softmax
from wsn_localization.site.matching.neighbours import powered
from wsn_localization.site.matching.readings import Readings, chunks
from wsn_localization.site.stored import Stored
from wsn_localization.site.survey import Survey

# The share of a difference common to all anchors that is put down to the receiver.
_RECEIVER_SHARE = 0.4
# The kernel falls off as a power, so that one wild reading can't decide.
_KERNEL_POWER = 5.5
# A scan is compared with this many of a room's scans, and judged by the nearest few.
_SAMPLES = 128
_NEAREST = 8
_BLOCKS = 5
# In dB. A difference beyond this counts by its logarithm, and a missed anchor as one of this size.
_FADE = 5.0
# κ: a level that differs for all anchors at most doubles the misfit.
_SHIFT_COST = 1.0
# This share of a room's own held-out scans is within the limit of strangeness.
_FAMILIAR_SHARE = 0.975
# Guards against a survey whose scans are near copies of each other.
_LEAST_MISFIT = 0.5
_LEAST_LIMIT = 1.75
_STEEPNESS = 16


@dataclass(frozen=True, eq=False)
class RoomModel(Stored):
    """A kernel density for each room, over the survey scans `examples`, sorted by room."""

    key: ClassVar[str] = "room_model"
    examples: Array
    rooms: Array
    power: float
    bandwidth: float


class Examples:
    """Squared Euclidean distances between powered scans."""

    def __init__(self, survey: Survey, power: float) -> None:
        self._power = power
        self._table = np.zeros((len(survey.anchors), len(survey)))
        self._table[survey.columns, survey.rows()] = powered(survey.rssi, power)
        self._lengths = np.square(self._table).sum(axis=0)

    def distances(self, readings: Readings) -> Array:
        strength = powered(readings.rssi, self._power).astype(float)
        lengths = readings.total(strength * strength)[:, None] + self._lengths
        distances = lengths - 2 * readings.combine(strength, self._table)
        levels = readings.combine(np.ones(len(strength)), self._table)
        common = np.square(readings.total(strength)[:, None] - levels) / readings.counts[:, None]
        return np.asarray(np.maximum(distances - _RECEIVER_SHARE * common, 0))


def room_probabilities(distances: Array, rooms: Array, bandwidth: float, count: int) -> Array:
    """Each room's density is a mean, so a room that was surveyed for longer gains nothing."""
    shares = (rooms[:, None] == np.arange(count)) / np.maximum(np.bincount(rooms, None, count), 1)
    spread = distances / (2 * _KERNEL_POWER * bandwidth**2)
    density = softmax(-_KERNEL_POWER * np.log1p(spread))[0] @ shares
    return np.asarray(density / density.sum(axis=1, keepdims=True))


class RoomFamiliarity:
    """Whether a scan is from the room that it resembles most, or from one that has no survey.

    Its misfit to one of the room's scans is a Student's t cost, with s = 5 dB:

        d = (1 + κ n ē² / (s² + n ē²)) Σ log(1 + (e - ē)² / s²) + log 2 · (anchors that one missed)

    e holds the n differences in level. Their mean ē has a bounded cost, since another receiver
    explains it. The scan's strangeness is its mean misfit to the nearest scans, over the median of
    that figure for the room's own held-out scans.
    """

    def __init__(self, survey: Survey, rooms: Array, count: int) -> None:
        picks = np.zeros((count, _SAMPLES), int)
        sizes = np.bincount(rooms, minlength=count)
        for room in np.flatnonzero(sizes):
            picks[room] = np.flatnonzero(rooms == room)[
                np.arange(_SAMPLES) * sizes[room] // _SAMPLES
            ]
        levels = survey.subset(picks.ravel()).dense().T.reshape(-1, count, _SAMPLES)
        self._heard, self._levels = np.isfinite(levels), np.nan_to_num(levels / _FADE)
        self._counts = self._heard.sum(axis=0, dtype=np.float32)
        self._usual, self._limit = np.full(count, _LEAST_MISFIT), _LEAST_LIMIT
        if len(compared := np.flatnonzero(sizes > 1)):
            held_out = np.array(
                [self._held_out(survey, picks[room], int(room)) for room in compared]
            )
            pooled = max(float(np.median(held_out)), _LEAST_MISFIT)
            # A room with few scans borrows from the others.
            own = sizes[compared] / (sizes[compared] + _NEAREST)
            self._usual[:] = pooled
            self._usual[compared] += own * (np.median(held_out, axis=1) - pooled)
            self._usual = np.maximum(self._usual, _LEAST_MISFIT)
            limit = np.quantile(held_out / self._usual[compared, None], _FAMILIAR_SHARE)
            self._limit = max(float(limit), _LEAST_LIMIT)

    def unknown(self, readings: Readings, rooms: Array) -> Array:
        """The probability that each scan is not from the room given for it."""
        strangeness = _nearest_mean(self._misfits(readings, rooms)) / self._usual[rooms]
        odds = (strangeness / self._limit) ** _STEEPNESS
        return np.asarray(odds / (1 + odds))

    def _held_out(self, survey: Survey, picks: Array, room: int) -> Array:
        parts = chunks(survey.subset(picks))
        misfits = np.concatenate([self._misfits(part, np.full(len(part), room)) for part in parts])
        rank = np.unique(picks, return_inverse=True)[1]
        block = rank * _BLOCKS // (rank[-1] + 1)
        return _nearest_mean(np.where(block[:, None] == block, np.inf, misfits))

    def _misfits(self, readings: Readings, rooms: Array) -> Array:
        """Shape (scans, samples)."""
        entries = (readings.columns, rooms[readings.owners])
        both = self._heard[entries].astype(np.float32)
        differences = both * (readings.rssi[:, None] / _FADE - self._levels[entries])
        shared = readings.total(both)
        offset = readings.total(differences) / np.maximum(shared, 1)
        shape = readings.total(np.log1p(np.square(differences - both * readings.spread(offset))))
        missed = readings.counts[:, None] + self._counts[rooms] - 2 * shared
        shift = shared * np.square(offset)
        return np.asarray(shape * (1 + _SHIFT_COST * shift / (1 + shift)) + np.log(2) * missed)


def _nearest_mean(misfits: Array) -> Array:
    return np.asarray(np.partition(misfits, _NEAREST, axis=1)[:, :_NEAREST].mean(axis=1))
