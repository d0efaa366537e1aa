"""A regular lattice of points, repeated on each floor."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array

Floors = Array | int | None


@dataclass(frozen=True, eq=False)
class Lattice:
    """Point (s, i, j, ...) lies at `origin + spacing * (i, j, ...)` on the floor `storeys[s]`.

    `shape` is that of a table on the lattice, and `storeys` is sorted. Each point stands for the
    square or cube around it, and the outermost stand for all that lies beyond them too. A floor of
    None means the lowest.
    """

    origin: Array
    spacing: float
    storeys: Array
    shape: tuple[int, ...]

    @classmethod
    def centred(
        cls, middle: Array, spacing: float, counts: Array, storeys: Array | None = None
    ) -> "Lattice":
        storeys = np.zeros(1, int) if storeys is None else storeys
        origin = middle - (counts - 1) * spacing / 2
        return cls(origin, spacing, storeys, (len(storeys), *counts.tolist()))

    @classmethod
    def covering(
        cls, low: Array, high: Array, spacing: float, storeys: Array, most: int, border: float = 0.0
    ) -> "Lattice":
        """Reaches `border` steps past the corners. The spacing grows until `most` points do."""
        while True:
            counts = np.ceil((high - low) / spacing + 2 * border).astype(int) + 1
            if counts.prod(dtype=float) * len(storeys) <= most or spacing > (high - low).max():
                return cls.centred((low + high) / 2, spacing, counts, storeys)
            spacing *= 1.1

    def axes(self) -> list[Array]:
        """The coordinates along each axis."""
        return [self.origin[k] + self.spacing * np.arange(n) for k, n in enumerate(self.shape[1:])]

    def points(self) -> Array:
        """The points of one floor, with shape (*shape[1:], D)."""
        return np.stack(np.meshgrid(*self.axes(), indexing="ij"), axis=-1)

    def index(self, points: Array, floor: Floors = None) -> Array:
        """Where the lattice point nearest to each of `points` (..., D) is in a flattened table.

        `floor` broadcasts against the points.
        """
        index = self._storey(floor)
        for axis, size in enumerate(self.shape[1:]):
            steps = (points[..., axis] - float(self.origin[axis])) * (1 / self.spacing) + 0.5
            index = index * size + np.minimum(np.maximum(steps, 0), size - 1).astype(np.intp)
        return np.asarray(index)

    def corners(self, points: Array, floors: Floors) -> tuple[Array, Array]:
        """On a lattice of two axes: the flat indices of the four points around each of N, and
        their bilinear weights, both of shape (4, N)."""
        _, width, height = self.shape
        steps = np.clip((points[:, :2] - self.origin) / self.spacing, 0, (width - 1, height - 1))
        low = np.minimum(steps.astype(np.intp), (width - 2, height - 2))
        u, v = (steps - low).T
        first = (self._storey(floors) * width + low[:, 0]) * height + low[:, 1]
        nodes = first + np.array([[0], [1], [height], [height + 1]])
        return nodes, np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])

    def sample(self, tables: Array, layers: Array, corners: tuple[Array, Array]) -> Array:
        """Shape (layers, N): those of a stack of tables, at the points that gave the corners."""
        nodes, weights = corners
        entries = nodes + (layers * tables[0].size)[:, None, None]
        return np.asarray((tables.take(entries) * weights).sum(axis=1))

    def _storey(self, floor: Floors) -> Array | int:
        return 0 if floor is None else self.storeys[:-1].searchsorted(floor)
