"""The Gaussian process that carries what path loss leaves unexplained."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import Places

_FLOOR_CORRELATION = 0.6
_SAMPLED_ANCHORS = 16
_SAMPLED_PLACES = 250


@dataclass(frozen=True)
class Kernel:
    """Matérn 3/2. `nugget` is what differs from one place to the next, however close; `white`
    is what differs from one reading to the next. All but the length are in dB."""

    amplitude: float
    length: float
    nugget: float
    white: float

    def noise(self, heard: Array) -> Array:
        """The variance of a place's mean, relative to the field's."""
        return np.asarray((self.nugget**2 + self.white**2 / heard) / self.amplitude**2)


def correlation(a: Array, a_floors: Array, b: Array, b_floors: Array, length: float) -> Array:
    matrix = _matern(cdist(a, b).astype(np.float32), length)
    if min(a_floors.min(), b_floors.min()) != max(a_floors.max(), b_floors.max()):
        matrix *= np.float32(_FLOOR_CORRELATION) ** np.abs(a_floors[:, None] - b_floors, dtype="f4")
    return matrix


def _matern(distance: Array, length: float) -> Array:
    scaled = np.minimum(distance * (3**0.5 / length), 30.0)
    return np.asarray((1 + scaled) * np.exp(-scaled))


def fit_kernel(places: Places, residual: Array, gap: float) -> Kernel:
    """One kernel for all anchors, by the marginal likelihood of a sample of them."""
    white = 0.0 if np.isnan(places.white_noise) else places.white_noise
    samples = list(_samples(places, residual))
    size = float(np.sqrt(np.mean(np.concatenate([values for *_, values in samples]) ** 2))) + 0.01

    def cost(logs: Array) -> float:
        amplitude, length, nugget = np.exp(logs).tolist()
        total = 0.0
        for distance, storeys, heard, values in samples:
            covariance = amplitude**2 * _matern(distance, length) * storeys
            covariance[np.diag_indices(len(heard))] += nugget**2 + white**2 / heard
            factor = cho_factor(covariance, overwrite_a=True, check_finite=False)
            total += 0.5 * values @ cho_solve(factor, values) + np.log(np.diag(factor[0])).sum()
        return total

    start = np.log([0.7 * size, 4 * gap, 0.5 * size])
    # A field shorter than the survey's gaps can't be told from noise.
    bounds = np.log([[0.03 * size, 2 * size], [gap, 200 * gap], [0.05 * size, 2 * size]])
    simplex = np.vstack([start, start + np.diag([-0.7, 0.9, -0.7])])
    options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.5, "maxfev": 70}
    best = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
    amplitude, length, nugget = np.exp(best.x).tolist()
    return Kernel(amplitude, length, nugget, white)


def _samples(places: Places, residual: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
    generator = np.random.default_rng(0)
    reach = (places.heard > 0).sum(axis=0).astype(float)
    count = min(_SAMPLED_ANCHORS, int(np.count_nonzero(reach)))
    for column in generator.choice(len(reach), count, replace=False, p=reach / reach.sum()):
        rows = generator.permutation(np.flatnonzero(places.heard[:, column]))[:_SAMPLED_PLACES]
        positions, floors = places.positions[rows], places.floors[rows]
        storeys = _FLOOR_CORRELATION ** np.abs(floors[:, None] - floors)
        yield (
            cdist(positions, positions),
            storeys,
            places.heard[rows, column],
            residual[rows, column],
        )


def solve(among: Array, noise: Array | float, values: Array) -> Array:
    """The weights that turn correlations with the places into the posterior mean."""
    covariance = among.astype(float)
    covariance[np.diag_indices(len(among))] += noise + 1e-4
    factor = cho_factor(covariance, overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, values, check_finite=False), np.float32)
