"""How much of an error lasts along a walk, and for how far, for any kind of reading."""

import numpy as np

from wsn_localization.core.arrays import Array

_LAGS = (1, 2, 3, 5, 8, 12, 20, 32)


def fit_persistence(
    errors: Array, way: Array, series: Array, fewest_pairs: int = 20
) -> tuple[float, float] | None:
    """The share and the length in correlation = share · exp(-distance / length), by least squares.

    Errors come in order, each with the way walked until then. Two are compared only if they
    belong to one of the `series`, such as one anchor on one walk. None if too few do.
    """
    index = np.arange(len(errors))
    first = np.concatenate([index[:-lag] for lag in _LAGS])
    second = np.concatenate([index[lag:] for lag in _LAGS])
    paired = series[first] == series[second]
    first, second = first[paired], second[paired]
    apart = way[second] - way[first]
    steps = apart[(second == first + 1) & (apart > 0)]
    if len(first) < fewest_pairs or not len(steps):
        return None
    products, fits = errors[first] * errors[second] / (np.mean(errors**2) + 1e-12), []
    for length in np.median(steps) * np.geomspace(0.5, 50, 24):
        shape = np.exp(-apart / length)
        share = float(np.clip(products @ shape / (shape @ shape + 1e-9), 0.0, 0.95))
        fits.append((np.square(products - share * shape).sum(), share, float(length)))
    return min(fits)[1:]
