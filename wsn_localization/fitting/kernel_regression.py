"""Smooths measurements along walks into a field (Nadaraya-Watson, shrunk towards zero).

    field(x) = sum_i w_i k(x - x_i) y_i / (W(x) + shrinkage),    W(x) = sum_i w_i k(x - x_i)

k is a Gaussian. The weights make W about 1 on the line of a single pass, however slowly it was
walked, since errors repeat within a pass. Sums are taken on a lattice, so the cost is linear.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.folds import FOLDS, folds_of, stretches
from wsn_localization.fitting.persistence import fit_persistence
from wsn_localization.models.lattice import Lattice

_FEWEST_WALKS = 3
_REACH = 3.0
_NODES_PER_WIDTH = 1.5


@dataclass(frozen=True)
class Sites:
    """Where N measurements were taken, in the order of time within each walk."""

    positions: Array
    floors: Array
    walks: Array

    def __len__(self) -> int:
        return len(self.walks)

    def subset(self, rows: Array) -> "Sites":
        return Sites(self.positions[rows], self.floors[rows], self.walks[rows])

    def raster(self, width: float, most_nodes: int) -> Lattice:
        """Fine enough for a kernel of that width if it may be, with an edge beyond its reach."""
        points, storeys = self.positions[:, :2], np.unique(self.floors)
        low, high = points.min(axis=0) - _REACH * width, points.max(axis=0) + _REACH * width
        return Lattice.covering(low, high, width / _NODES_PER_WIDTH, storeys, most_nodes, border=2)


class Smoother:
    def __init__(self, sites: Sites, raster: Lattice, width: float) -> None:
        self._raster, self._sigma = raster, width / raster.spacing
        self._nodes, self._shares = raster.corners(sites.positions, sites.floors)
        # Whole walks are held out, or long stretches where there are too few walks.
        has_enough = len(np.unique(sites.walks)) >= _FEWEST_WALKS
        self._folds = folds_of(stretches(sites.walks, 1 if has_enough else 3 * FOLDS))
        passes = sites.walks.astype(np.int64) * math.prod(raster.shape) + self._nodes[0]
        _, which, counts = np.unique(passes, return_inverse=True, return_counts=True)
        self._weights = max(math.sqrt(math.tau) * self._sigma, 1.0) / counts[which]

    def sums(self, values: Array, trust: Array | float = 1.0) -> tuple[Array, Array]:
        """The numerator (K, *shape) for values (K, N), and W. `trust` scales the weights."""
        weights, shape = self._weights * trust, self._raster.shape
        nodes, size = self._nodes.ravel(), math.prod(shape)
        layers = [
            np.bincount(nodes, (self._shares * row).ravel(), size).astype(np.float32)
            for row in (*(values * weights), weights)
        ]
        sigma = (0, 0, self._sigma, self._sigma)
        table = gaussian_filter(np.reshape(layers, (-1, *shape)), sigma, truncate=_REACH)
        return table[:-1], table[-1]

    def at_sites(self, table: Array) -> Array:
        """Shape (K, N): a table (K, *shape) at the measurements."""
        return self._raster.sample(table, np.arange(len(table)), (self._nodes, self._shares))

    def held_out(self, values: Array, trust: Array | float = 1.0) -> tuple[Array, Array]:
        """The numerator (K, N) and W (N,) at each measurement, from the other folds alone."""
        found = np.zeros((len(values) + 1, len(self._folds)))
        for fold in np.unique(self._folds):
            held = self._folds == fold
            total, weight = self.sums(values, trust * ~held)
            corners = self._nodes[:, held], self._shares[:, held]
            table = np.concatenate([total, weight[None]])
            found[:, held] = self._raster.sample(table, np.arange(len(table)), corners)
        return found[:-1], found[-1]


def persistence(sites: Sites, errors: Array) -> tuple[float, float] | None:
    """The share and the length of what lasts of the errors (K, N), along the walks."""
    way = np.cumsum(np.linalg.norm(np.diff(sites.positions, axis=0, prepend=0), axis=1))
    series = np.arange(len(errors))[:, None] + len(errors) * sites.walks
    return fit_persistence(errors.ravel(), np.tile(way, len(errors)), series.ravel())
