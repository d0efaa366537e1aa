"""DD-VF's likelihood, learned from what the sensors hear of each other (its section 0.3.1).

    S x = G_tt K_tt⁻¹ K_tp + noise    (7)

S holds the active sensors' places, and G_tt = S S'. K_tt holds the similarities between those
sensors, and K_tp those between them and the target at x.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.ddvf.variational import Gaussian

_RIDGES = 10.0 ** np.arange(-4, 0.1, 0.5)
_LEAST_WEIGHT = 0.5
_MOST_TRIALS = 150
_CHI2_95 = 5.991
_LEAST_VARIANCE = 1e-4  # m²


def regress(places: Array, between: Array, to_target: Array, ridge: float) -> tuple[Array, Array]:
    """Solves (7) for the position; the covariance is that of (6) for a sigma of 1.

    `places` is S, `between` K_tt and `to_target` K_tp, each with any leading axes. With S centred
    and G_tt = S S', least squares on (7) gives S' K_tt⁻¹ K_tp. That leans towards the centre, so
    the centre is put at the answer itself, which comes to dividing by the sum of the weights.
    """
    centre = places.mean(axis=-2)
    centred = places - centre[..., None, :]
    # Noise can leave K_tt indefinite, and then a plain ridge could make it singular.
    values, vectors = np.linalg.eigh(between)
    loads = np.einsum("...ij,...i->...j", vectors, to_target) / (np.abs(values) + ridge)
    weights = np.einsum("...ij,...j->...i", vectors, loads)
    scatter = np.swapaxes(centred, -1, -2) @ centred
    # Sensors in a line say nothing across it; this keeps that finite.
    size = np.trace(scatter, axis1=-2, axis2=-1)[..., None, None]
    shape = np.linalg.inv(scatter + (1e-3 * size + _LEAST_VARIANCE) * np.eye(2))
    total = np.maximum(weights.sum(axis=-1, keepdims=True), _LEAST_WEIGHT)
    position = centre + np.einsum("...i,...ij->...j", weights, centred) / total
    return position, ((weights**2).sum(axis=-1) + 1)[..., None, None] * shape


class MatrixRegression:
    """Tunes itself by locating sensors from their neighbours, as if they were the target.

    That picks the ridge, sigma, and the best of `kernels`. Each is a pair of (sensors, sensors)
    similarities: the best known, and those of single readings, as noisy as a target's.
    """

    def __init__(self, sensors: Array, kernels: Sequence[tuple[Array, Array]], active: int) -> None:
        self._sensors = sensors
        tried, neighbours = _trials(sensors, active)

        def errors(kernel: tuple[Array, Array], ridge: float) -> tuple[Array, Array]:
            between = kernel[0][neighbours[:, :, None], neighbours[:, None]]
            to_target = kernel[1][tried[:, None], neighbours]
            found, shapes = regress(sensors[neighbours], between, to_target, ridge)
            return found - sensors[tried], shapes

        self.choice, self._ridge = min(
            product(range(len(kernels)), _RIDGES.tolist()),
            key=lambda pair: np.linalg.norm(errors(kernels[pair[0]], pair[1])[0], axis=1).mean(),
        )
        self._kernel = kernels[self.choice][0]
        misses, shapes = errors(kernels[self.choice], self._ridge)
        squared = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(shapes), misses)
        self._variance = float(np.quantile(squared, 0.97)) / _CHI2_95

    def observe(self, active: Array, to_target: Array) -> Gaussian:
        between = self._kernel[np.ix_(active, active)]
        position, shape = regress(self._sensors[active], between, to_target, self._ridge)
        return Gaussian(position, self._variance * shape + _LEAST_VARIANCE * np.eye(2))


def _trials(sensors: Array, active: int) -> tuple[Array, Array]:
    """The sensors that their neighbours surround best, as they would a target, and those."""
    count = min(active, len(sensors) - 1)
    neighbours = cKDTree(sensors).query(sensors, count + 1)[1][:, 1:]
    off_centre = np.linalg.norm(sensors[neighbours].mean(axis=1) - sensors, axis=1)
    inner = np.sort(np.argsort(off_centre)[: max(3, 3 * len(sensors) // 4)])
    tried = inner[:: -(-len(inner) // _MOST_TRIALS)]
    return tried, neighbours[tried]
