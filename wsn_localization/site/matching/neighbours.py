"""Distances from scans to every cell, as sparse products that touch only the anchors heard."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.tuning import Fingerprints

_SILENCE = -100.0
_SPAN = 60.0
_OLDEST_COUNTED = 6.0
_MOST_INDEX_BITS = 13
# A cell whose anchors have nearly all gone must not match every scan for that.
_LEAST_SQUARED_LENGTH = 0.003


def powered(rssi: Array, power: float) -> Array:
    """Strength above silence. A high power lets the strong, nearby anchors decide."""
    return np.asarray((np.maximum(rssi - _SILENCE, 1.0) / _SPAN) ** power, np.float32)


def deciding_age(rssi: Array, age: Array) -> float:
    """The mean age of the strong readings, which decide a fix."""
    strength = powered(rssi, 4.0)
    return float(strength @ np.minimum(age, _OLDEST_COUNTED) / strength.sum())


def nearest(distances: Array, count: int) -> Array:
    """The columns of each row's `count` smallest distances, in no order.

    Sorting values is far faster than sorting indices, and positive floats sort as their bits do.
    So each index takes the place of its distance's last bits, which moves it by 0.1% at most.
    """
    size = distances.shape[1]
    bits = (size - 1).bit_length()
    if bits > _MOST_INDEX_BITS or distances.dtype != np.float32:
        return np.argpartition(distances, count - 1, axis=1)[:, :count]
    keys = distances.view(np.int32) & -(1 << bits)
    keys |= np.arange(size, dtype=np.int32)
    keys.partition(count - 1, axis=1)
    return np.asarray(keys[:, :count] & ((1 << bits) - 1), np.intp)


class Neighbours:
    """The cosine distance between powered scans, or the variance of the differences in dB."""

    def __init__(self, fingerprints: Fingerprints, radio_map: RadioMap) -> None:
        self._power = fingerprints.power
        # What the anchors that have gone made up of each fingerprint's squared length.
        self._lost: Array | None = None
        if self._power:
            self._table = fingerprints.table.astype(np.float32)
        else:
            # Centred, so that single precision survives the expansion of the square.
            mean = radio_map.tables.mean.astype(np.float32)
            self._level = float(mean.mean())
            self._table = mean - self._level
            self._squares = np.square(self._table)

    def discount(self, columns: Array, loss: Array) -> None:
        """The silence of each of these anchors counts less than before, by `loss`."""
        if self._power:
            lost = loss @ np.square(self._table[columns])
            self._lost = lost if self._lost is None else self._lost + lost

    def distances(self, readings: Readings) -> Array:
        """Shape (scans, cells)."""
        if self._power:
            strength = powered(readings.rssi, self._power)
            strength /= -readings.spread(np.sqrt(readings.total(strength * strength)))
            distance = readings.combine(strength, self._table)
            if self._lost is not None:
                distance /= np.sqrt(np.maximum(1 - self._lost, _LEAST_SQUARED_LENGTH))
            distance += 1.0
            return distance
        rssi = readings.rssi - self._level
        share = (1 / readings.counts[readings.owners]).astype(np.float32)
        bias = readings.total(share * rssi)[:, None] - readings.combine(share, self._table)
        distance = readings.combine(share, self._squares)
        distance -= readings.combine(2 * share * rssi, self._table)
        distance += readings.total(share * rssi * rssi)[:, None]
        # Most of a difference common to all anchors is the receiver's, not the place's.
        distance -= 0.8 * bias * bias
        return distance
