"""RSSI between anchors, and the monotone map that turns dBm into DD-VF's similarities."""

import numpy as np
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.matrix_regression import MatrixRegression
from wsn_localization.estimators.ddvf.variational import Gaussian
from wsn_localization.models.path_loss import decades, distance_at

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

    One path-loss law is fitted to all links. It turns a level into a distance d, whose similarity
    is exp(-d² / 2 width²).
    """

    def __init__(self, anchors: Array, rssi: Array, single: Array, active: int) -> None:
        distances = cdist(anchors, anchors)
        reach = np.median(np.sort(distances)[:, min(active, len(anchors) - 1)])
        both_ways = np.where(np.isnan(rssi), rssi.T, rssi)
        both_ways = (both_ways + both_ways.T) / 2
        linked = np.isfinite(both_ways) & ~np.eye(len(anchors), dtype=bool)
        x = decades(np.maximum(distances[linked], _NEAREST) ** 2)
        levels = both_ways[linked].astype(float)
        # The law is only ever solved for the distance here. The least-squares slope of `fit_law`
        # would spread those distances too widely, so the slope is the ratio of the two spreads.
        self._slope = float(np.clip(-levels.std() / max(x.std(), 1e-9), *_SLOPES))
        self._power = float(levels.mean() - self._slope * x.mean())
        apparent = np.where(linked, self._distance(both_ways), distances)
        noisy = np.where(np.isnan(single), apparent, self._distance(single))
        widths = _WIDTHS * max(reach, _NEAREST)
        kernels = [(_similarity(apparent, w), _similarity(noisy, w)) for w in widths]
        self._regression = MatrixRegression(anchors, kernels, active)
        self._width = widths[self._regression.choice]

    def observe(self, active: Array, rssi: Array) -> Gaussian:
        return self._regression.observe(active, _similarity(self._distance(rssi), self._width))

    def _distance(self, rssi: Array) -> Array:
        return distance_at(rssi, self._power, self._slope)


def _similarity(distance: Array, width: float) -> Array:
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
