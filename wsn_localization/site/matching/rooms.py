"""How well a scan matches each room of a survey that has no positions."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import softmax
from wsn_localization.site.matching.neighbours import powered
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.stored import Stored
from wsn_localization.site.survey import Survey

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
