"""The likelihood of the classical variational filter, which is told the observation model.

p(y | x) is proportional to exp(-sum of ((y_i - expected_i(x)) / noise_i)² / 2)
"""

from collections.abc import Callable

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.variational import Gaussian

_SIDE = 15
_LATTICE = np.mgrid[-1 : 1 : _SIDE * 1j, -1 : 1 : _SIDE * 1j].reshape(2, -1).T
_ZOOMS = 6


def observe_known(
    expected: Callable[[Array], Array], readings: Array, noise: Array, sensors: Array
) -> Gaussian:
    """The likelihood's mean and covariance, by quadrature on a lattice that closes in on it.

    `expected` gives (points, sensors) for points of the plane. The publication samples at random.
    """
    mean, half_width = sensors.mean(axis=0), max(0.75 * np.ptp(sensors, axis=0).max(), 1.0)
    for _ in range(_ZOOMS):
        points, step = mean + half_width * _LATTICE, 2 * half_width / (_SIDE - 1)
        cost = (((expected(points) - readings) / noise) ** 2).sum(axis=1) / 2
        weights = np.exp(cost.min() - cost)
        weights /= weights.sum()
        mean = weights @ points
        covariance = ((points - mean).T * weights) @ (points - mean) + step**2 / 12 * np.eye(2)
        narrower = max(4 * np.sqrt(np.trace(covariance)), 2 * step)
        if narrower > 0.7 * half_width:
            break
        half_width = narrower
    return Gaussian(mean, covariance)
