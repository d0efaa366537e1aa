"""Recognises rooms from a survey that has no positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix
from wsn_localization.core.gaussians import softmax
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.fingerprint.neighbours import powered
from wsn_localization.fingerprint.readings import Readings, ReadingsMaker
from wsn_localization.site.site import Site
from wsn_localization.site.stored import Stored
from wsn_localization.site.survey import Survey
from wsn_localization.zoning.decisions import Candidates, ranked

_SCANS_AT_ONCE = 128
# The share of a difference common to all anchors that is put down to the receiver.
_RECEIVER_SHARE = 0.4
# The kernel falls off as a power, so that one wild reading can't decide.
_KERNEL_POWER = 5.5


@dataclass(frozen=True, eq=False)
class RoomModel(Stored):
    """A kernel density for each room, over the survey scans `examples`, sorted by room.

    A scan further than `reach` (a squared distance) from every example is from no known room.
    """

    key: ClassVar[str] = "room_model"
    examples: Array
    rooms: Array
    power: float
    bandwidth: float
    reach: float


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


class RoomFingerprintStage:
    def __init__(self, site: Site) -> None:
        self._model, self._names = RoomModel.of(site), site.zone_names
        self._examples = Examples(site.survey.subset(self._model.examples), self._model.power)
        self._readings_of = ReadingsMaker(site.anchor_columns)

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        scans = list(filter(None, map(self._readings_of.surveyed_part, values)))
        parts = (scans[i : i + _SCANS_AT_ONCE] for i in range(0, len(scans), _SCANS_AT_ONCE))
        return [
            Fix(scan.t, None, None, scan.target, None, None, None, *zones, stale=scan.stale)
            for part in parts
            for scan, zones in zip(part, self.recognise(self._readings_of(part)), strict=True)
        ]

    def recognise(self, readings: Readings) -> list[Candidates]:
        model, distances = self._model, self._examples.distances(readings)
        shares = room_probabilities(distances, model.rooms, model.bandwidth, len(self._names))
        familiarity = 0.99 / (1 + (distances.min(axis=1, keepdims=True) / model.reach) ** 4)
        return ranked(shares * familiarity, self._names)

    def status(self) -> Status:
        return Status()
