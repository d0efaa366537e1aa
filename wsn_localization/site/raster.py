"""Smooth fields over the floors of a site, held on a square lattice."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array

Floors = Array | int | None


@dataclass(frozen=True, eq=False)
class Raster:
    """Node (s, i, j) lies at `origin + spacing * (i, j)` on floor `storeys[s]`.

    A table over it has the shape (layers, *shape). A point beyond the edge takes the edge's value.
    """

    origin: Array
    spacing: float
    storeys: Array
    shape: tuple[int, ...]

    def corners(self, points: Array, floors: Floors) -> tuple[Array, Array]:
        """The flat indices of the four nodes around each point and their bilinear weights, both
        of shape (4, N). No floor stands for the lowest."""
        _, width, height = self.shape
        steps = np.clip((points[:, :2] - self.origin) / self.spacing, 0, (width - 1, height - 1))
        low = np.minimum(steps.astype(np.intp), (width - 2, height - 2))
        u, v = (steps - low).T
        storey = 0 if floors is None else self.storeys[:-1].searchsorted(floors)
        first = (storey * width + low[:, 0]) * height + low[:, 1]
        nodes = first + np.array([[0], [1], [height], [height + 1]])
        return nodes, np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])

    def sample(self, table: Array, layers: Array, corners: tuple[Array, Array]) -> Array:
        """Shape (layers, N): those layers of the table at the points that gave the corners."""
        nodes, weights = corners
        entries = nodes + (layers * table[0].size)[:, None, None]
        return np.asarray((table.take(entries) * weights).sum(axis=1))
