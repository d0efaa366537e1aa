"""The log-distance law of path loss, and its fit.

    rssi = power + slope * log10(d)

`power` is the level at 1 m in dBm. `slope` is in dB a decade, and is -10 times the path-loss
exponent. This is Friis's law with a free exponent, as in Dumont, section 2.2.
"""

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array

_DECADES_PER_LOG_SQUARE = 0.5 / math.log(10)


def decades(squared_distance: Array) -> Array:
    """log10(d), from d² in m²."""
    return np.asarray(np.log(squared_distance) * _DECADES_PER_LOG_SQUARE)


def mean_rssi(sources: Array, power: Array, slope: Array, height: float, points: Array) -> Array:
    """The law for R sources, at points (N, D) or (R, N, D). The result has shape (R, N).

    `height` is the part of each distance that the coordinates don't show.
    """
    # Every particle of every scan passes through here, so the arithmetic is done in place.
    squared = np.square(points[..., 0] - sources[:, :1])
    for axis in range(1, sources.shape[1]):
        squared += np.square(points[..., axis] - sources[:, axis, None])
    squared += height**2
    level = np.log(squared, out=squared)
    level *= slope[:, None] * _DECADES_PER_LOG_SQUARE
    level += power[:, None]
    return np.asarray(level)


def distance_at(rssi: Array, power: Array | float, slope: Array | float) -> Array:
    """The law solved for d."""
    return np.asarray(10 ** ((np.asarray(rssi, float) - power) / slope))


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """A power and a slope for each anchor, and the variance in dB² of the readings about them."""

    power: Array
    slope: Array
    variance: float


def fit_law(anchor: Array, x: Array, rssi: Array, one_slope: bool = False) -> FittedLaw:
    """Least squares for readings taken `x` decades from their anchor. No slope is positive.

    Anchors are numbered from 0, and each needs a reading. Each anchor's line is drawn towards
    the common one as far as the anchors agree. With `one_slope` they differ in power only.
    """
    count = np.bincount(anchor)
    x_mean, y_mean = np.bincount(anchor, x) / count, np.bincount(anchor, rssi) / count
    dx, dy = x - x_mean[anchor], rssi - y_mean[anchor]
    leverage, product = np.bincount(anchor, dx * dx) + 1e-6, np.bincount(anchor, dx * dy)
    slope = np.full(len(count), product.sum() / leverage.sum()) if one_slope else product / leverage
    unknowns = len(count) + (1 if one_slope else len(count))
    variance = float(np.square(dy - slope[anchor] * dx).sum()) / max(len(x) - unknowns, 1) + 1e-9
    slope = np.minimum(_pooled(slope, variance / leverage), 0.0)
    return FittedLaw(_pooled(y_mean - slope * x_mean, variance / count), slope, variance)


def _pooled(estimates: Array, variances: Array) -> Array:
    """Empirical-Bayes shrinkage: m + (e - m) * tau² / (tau² + v), for estimates e with variances v.

    m is their weighted mean, and tau² is the DerSimonian-Laird estimate of their true variance.
    """
    weights = 1 / variances
    common = np.average(estimates, weights=weights)
    excess = weights @ np.square(estimates - common) - (len(estimates) - 1)
    room = weights.sum() - weights @ weights / weights.sum()
    between = max(excess, 0) / max(room, 1e-12)
    return np.asarray(common + (estimates - common) * between / (between + variances))
