"""Student's t distribution, which has the heavy tails that real errors show."""

from statistics import NormalDist

import numpy as np

from wsn_localization.core.arrays import Array


def log_kernel(scaled_square: Array, degrees: Array | float) -> Array:
    """log p = -(n + 1) / 2 · log(1 + z² / n), up to a constant. Takes z² / n and overwrites it."""
    scaled_square += 1.0
    np.log(scaled_square, out=scaled_square)
    scaled_square *= -(degrees + 1) / 2
    return scaled_square


def quantile(probability: float, degrees: float) -> float:
    """Abramowitz and Stegun 26.7.5. Importing scipy for it would slow every start."""
    z = NormalDist().inv_cdf(probability)
    terms = (z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96)
    last = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return sum(term / degrees**order for order, term in enumerate((*terms, last)))
