"""RSSI between anchors, and the monotone map that turns dBm into DD-VF's similarities."""

import numpy as np
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.matrix_regression import MatrixRegression
from wsn_localization.estimators.ddvf.variational import Gaussian

_WIDTHS = np.array([0.5, 1.0, 2.0, 4.0])  # of the kernel, in distances to the last active sensor
_AVERAGED = 10  # reports of a link that its running mean spans
_SLOPES = (-60.0, -10.0)  # dB a decade that a radio can show
_NEAREST = 0.1  # metres


class Links:
    """What each anchor hears of each other, as a running mean and as last read; NaN if never."""

    def __init__(self, count: int) -> None:
        self.rssi = np.full((count, count), np.nan, np.float32)
        self.latest = self.rssi.copy()
        self._reports = np.zeros((count, count), np.uint8)

    def add(self, listener: int, heard: Array, rssi: Array) -> None:
        reports = np.minimum(self._reports[listener, heard] + 1, _AVERAGED)
        before = np.nan_to_num(self.rssi[listener, heard])
        self.rssi[listener, heard] = before + (rssi - before) / reports
        self.latest[listener, heard], self._reports[listener, heard] = rssi, reports


class LinkLikelihood:
    """Matrix regression on dBm. `rssi` and `single` are mean and single readings, as in Links.

    A level becomes the distance at which the links have that level, and then a Gaussian kernel.
    """

    def __init__(self, anchors: Array, rssi: Array, single: Array, active: int) -> None:
        distances = cdist(anchors, anchors)
        reach = np.median(np.sort(distances)[:, min(active, len(anchors) - 1)])
        both_ways = np.where(np.isnan(rssi), rssi.T, rssi)
        both_ways = (both_ways + both_ways.T) / 2
        linked = np.isfinite(both_ways) & ~np.eye(len(anchors), dtype=bool)
        decades, levels = np.log10(np.maximum(distances[linked], _NEAREST)), both_ways[linked]
        # Matching the spreads, unlike least squares, is not flattened by noise on either side.
        self._slope = np.clip(-levels.std() / max(decades.std(), 1e-9), *_SLOPES)
        self._level = levels.mean() - self._slope * decades.mean()
        apparent = np.where(linked, self._distance(both_ways), distances)
        noisy = np.where(np.isnan(single), apparent, self._distance(single))
        widths = _WIDTHS * max(reach, _NEAREST)
        kernels = [(_similarity(apparent, w), _similarity(noisy, w)) for w in widths]
        self._regression = MatrixRegression(anchors, kernels, active)
        self._width = widths[self._regression.choice]

    def observe(self, active: Array, rssi: Array) -> Gaussian:
        return self._regression.observe(active, _similarity(self._distance(rssi), self._width))

    def _distance(self, rssi: Array) -> Array:
        return np.asarray(10 ** ((rssi.astype(float) - self._level) / self._slope))


def _similarity(distance: Array, width: float) -> Array:
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
