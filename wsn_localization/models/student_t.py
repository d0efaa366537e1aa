"""Student's t distribution, which has the heavy tails that real errors show."""

import math
from statistics import NormalDist

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import mahalanobis

# Fading gives levels heavier tails than a Gaussian's, and the positions found from them too.
DEGREES = 6.0


def position_scale(degrees: float) -> float:
    """A position's covariance is calibrated for its 95% ellipse. The t with the same ellipse has
    this share of its deviation for a scale."""
    return math.sqrt(-2 * math.log(0.05) / (degrees * (0.05 ** (-2 / degrees) - 1)))


def log_kernel(scaled_square: Array, degrees: Array | float) -> Array:
    """log p = -(n + 1) / 2 · log(1 + z² / n), up to a constant. Takes z² / n and overwrites it."""
    scaled_square += 1.0
    np.log(scaled_square, out=scaled_square)
    scaled_square *= -(degrees + 1) / 2
    return scaled_square


def position_log_density(points: Array, mean: Array, covariance: Array) -> Array:
    """At points (..., N, D), less a constant."""
    squares, volume = mahalanobis(points, mean, covariance)
    squares /= DEGREES * position_scale(DEGREES) ** 2
    return np.asarray(log_kernel(squares, DEGREES + mean.shape[-1] - 1) - volume)


def quantile(probability: float, degrees: float) -> float:
    """Abramowitz and Stegun 26.7.5. Importing scipy for it would slow every start."""
    z = NormalDist().inv_cdf(probability)
    terms = (z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96)
    last = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return sum(term / degrees**order for order, term in enumerate((*terms, last)))
