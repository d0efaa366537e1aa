"""Tells a posterior with two modes from one that a Gaussian describes."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Mixture
from wsn_localization.models.gaussians import moments

# The best cut through a Gaussian explains 64% of its variance, and through a flat spread 75%.
_TWO_MODES = 0.82


def two_modes(points: Array, blur: Array) -> Mixture | None:
    """Cuts equally likely points across their longest axis, where that explains most of their
    variance (Otsu, 1979). `blur` is the covariance of an error that all of them share."""
    count = len(points)
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / count)
    along = centred @ axes[:, -1]
    order = along.argsort()
    before = np.arange(1, count)
    explained = np.square(along[order].cumsum()[:-1]) / (before * (count - before))
    cut = int(explained.argmax()) + 1
    if explained[cut - 1] <= max(_TWO_MODES * variances[-1], axes[:, -1] @ blur @ axes[:, -1]):
        return None
    sides = np.zeros((2, count))
    sides[0, order[:cut]] = sides[1, order[cut:]] = 1.0
    means, covariances = moments(points[None], sides)
    return Mixture(sides.mean(axis=1), means, covariances)
