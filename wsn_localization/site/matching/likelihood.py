"""How well readings fit the radio map, at cells or at any points."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.student_t import DEGREES, log_kernel
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap

# With its two sides scaled by 1 ± skew, the mode lies this many times skew above the mean.
_MEAN_TO_MODE = 1.5
# Receivers differ from the survey's by about this many dB, and a pocket shifts the levels as much.
OFFSET_DEVIATION = 6.0
_OFFSET_PRECISION = 1 / OFFSET_DEVIATION**2
_OUTLIER_DENSITY = 0.003
_STRAY_DETECTION = 0.02
# Phones miss anchors in bursts, so silence counts for less than its probability says.
_SILENCE_WEIGHT = 0.3
_SILENCES = _SILENCE_WEIGHT * np.log(1 - np.linspace(0, 0.9, 256, dtype=np.float32))
_SHORT_SCAN = 12
# The offset may have jumped where a scan's mean is this many dB off the map.
_LEAST_JUMP = 3.0
# Far from the survey, the map's own variance is this share of a reading's.
_RESIDUAL_SHARE = 0.25


class RadioLikelihood:
    """rssi = mean(x) + offset + error, where the error is a two-piece Student's t:

        p(rssi | x) = (detection(x) + stray) t(error / noise) + outlier     for an anchor heard,
        p(silence | x) = (1 - 0.9 detection(x))^0.3                         for each of the others.

    Silence counts as far as the anchor is still there (see presence.py).

    The mean is a Gaussian process, as in Ferris, Hähnel and Fox (2006).
    """

    def __init__(self, radio_map: RadioMap) -> None:
        self._map = radio_map
        self._mean, self._detection = radio_map.tables.mean, radio_map.tables.detection
        self._noise = radio_map.noise.astype(np.float32)
        self._skew = skew = float(radio_map.tables.skew)
        self._scale = (1 / (self._noise * np.sqrt(DEGREES - 1) * (1 - skew**2))).astype(np.float32)
        self._mode = _MEAN_TO_MODE * skew * self._noise
        self._roughness = radio_map.tables.roughness.astype(np.float32)
        self._weight = np.ones(len(self._noise), np.float32)
        self._all_silent = np.zeros(self._mean.shape[1], np.float32)
        for first in range(0, len(self._noise), 256):
            self._all_silent += _silence(self._detection[first : first + 256]).sum(axis=0)

    def count_on(self, columns: Array, weight: Array) -> None:
        """Sets what the silence of these anchors counts for, from zero to one."""
        change = weight - self._weight[columns]
        self._all_silent += change @ _silence(self._detection[columns])
        self._weight[columns] = weight

    def at_cells(self, readings: Readings, cells: Array) -> tuple[Array, Array]:
        """The log-likelihood of each scan at its cells (scans, K), and the offset that fits there.

        The receiver's offset is common to a scan's readings, and is maximised out under its prior.
        """
        columns = readings.columns
        entries = readings.spread(cells) + columns[:, None] * self._mean.shape[1]
        detection = self._detection.take(entries) * np.float32(1 / 255)
        error = readings.rssi[:, None] - self._mean.take(entries)
        trust = detection * (1 / np.square(self._noise[columns, None]))
        offset = readings.total(trust * error) / (readings.total(trust) + _OFFSET_PRECISION)
        error -= readings.spread(offset)
        density = np.exp(self._student(error, columns, entries))
        density *= detection + _STRAY_DETECTION
        density += _OUTLIER_DENSITY
        # Dividing by each heard anchor's silence takes it out of the sum over all anchors.
        score = np.log(density, out=density)
        score -= _SILENCE_WEIGHT * self._weight[columns, None] * np.log(1 - 0.9 * detection)
        total = readings.total(score) + self._all_silent.take(cells)
        return total - 0.5 * _OFFSET_PRECISION * offset * offset, offset

    def misfit(self, readings: Readings, cells: Array, offset: Array) -> Array:
        """Minus the mean log-likelihood of each scan's readings, at one cell and offset a scan.

        Silence counts only in a long scan. A short one may have been gathered from packets, and
        then has gaps wherever it is.
        """
        columns = readings.columns
        entries = (readings.spread(cells) + columns * self._mean.shape[1])[:, None]
        error = (readings.rssi - readings.spread(offset))[:, None] - self._mean.take(entries)
        density = np.exp(self._student(error, columns, entries))
        detection = self._detection.take(entries[:, 0])
        density = density[:, 0] * (detection * np.float32(1 / 255) + _STRAY_DETECTION)
        score = readings.total(np.log(density + _OUTLIER_DENSITY))
        if readings.counts.max() > _SHORT_SCAN:
            wholeness = np.clip(readings.counts / _SHORT_SCAN - 1, 0.0, 1.0)
            of_heard = readings.total(self._weight[columns] * _silence(detection))
            score += wholeness * (self._all_silent[cells] - of_heard)
        return np.asarray(-score / readings.counts)

    def at_points(self, readings: Readings, points: Array, length: float = math.inf) -> Array:
        """The log-likelihood of each scan at its points (scans, N, D).

        The receiver's offset is known, unless it has just jumped. The jump δ is the difference of
        two offsets, and is taken as the one that fits best at each point:

            p(rssi | x) + exp(-δ(x)² / 4σ²) p(rssi - δ(x) | x).

        Off the survey the map fades to its path loss over `length` metres, and its variance grows.
        Silence is left out, or an anchor that has died would push a track away, scan after scan.
        """
        columns, (cells, away) = readings.columns, self._map.cells.nearest_to(points)
        known = np.exp(away * (-1 / length), dtype=np.float32)
        entries = readings.spread(cells) + columns[:, None] * self._mean.shape[1]
        local = (points - self._map.cells.origin).astype(np.float32)
        error = self._map.predict(columns, readings.spread(local), entries, readings.spread(known))
        np.subtract(readings.rssi[:, None], error, out=error)
        variance = readings.spread(_RESIDUAL_SHARE * (1 - known * known))
        variance = variance + (self._roughness.take(entries) ** 2 if self._roughness.size else 1.0)
        sharpness = 1 / np.sqrt(variance)
        shift = readings.total(error) / readings.counts[:, None].astype(np.float32)
        scores = readings.total(self._kernel(error * sharpness, columns))
        if (may_have_jumped := np.abs(shift.mean(axis=1)) > _LEAST_JUMP).any():
            error -= readings.spread(shift)
            jumped = readings.total(self._kernel(error * sharpness, columns))
            jumped -= 0.25 * _OFFSET_PRECISION * shift * shift
            np.logaddexp(scores, jumped, out=scores, where=may_have_jumped[:, None])
        detection = self._detection.take(entries) * np.float32(1 / 255) + _STRAY_DETECTION
        return np.asarray(scores + readings.total(np.log(sharpness * detection)))

    def _student(self, error: Array, columns: Array, entries: Array) -> Array:
        """The log density of readings that are `error` above their means. Works in place."""
        if not self._roughness.size:
            return self._kernel(error, columns)
        sharpness = 1 / self._roughness.take(entries)
        error *= sharpness
        self._kernel(error, columns)
        error += np.log(sharpness, out=sharpness)
        return error

    def _kernel(self, error: Array, columns: Array) -> Array:
        if self._skew:
            error -= self._mode[columns, None]
            error += self._skew * np.abs(error)
        error *= self._scale[columns, None]
        error *= error
        return log_kernel(error, DEGREES)


def _silence(detection: Array) -> Array:
    return np.asarray(_SILENCES.take(detection))
