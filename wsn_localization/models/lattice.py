"""A regular lattice of points, repeated on each floor."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Lattice:
    """The points origin + spacing * (i, j, ...), for indices below `shape`.

    A table on the lattice has the shape (floors, *shape), and `storeys` lists those floors from
    the lowest up. Each point stands for the square or cube around it.
    """

    origin: Array
    spacing: float
    shape: tuple[int, ...]
    storeys: Array

    @classmethod
    def centred(
        cls, middle: Array, spacing: float, shape: Array, storeys: Array | None = None
    ) -> "Lattice":
        origin = middle - (shape - 1) * spacing / 2
        floors = np.zeros(1, int) if storeys is None else storeys
        return cls(origin, spacing, tuple(shape.tolist()), floors)

    def axes(self) -> list[Array]:
        """The coordinates along each axis."""
        return [self.origin[k] + self.spacing * np.arange(n) for k, n in enumerate(self.shape)]

    def points(self) -> Array:
        """The points of one floor, with shape (*shape, D)."""
        return np.stack(np.meshgrid(*self.axes(), indexing="ij"), axis=-1)

    def index(self, points: Array, floor: Array | int | None = None) -> Array:
        """Where the lattice point nearest to each of `points` (..., D) is in a flattened table.

        `floor` broadcasts against the points, and None means the lowest.
        """
        index = self.storeys[:-1].searchsorted(self.storeys[0] if floor is None else floor)
        for axis, size in enumerate(self.shape):
            steps = (points[..., axis] - float(self.origin[axis])) * (1 / self.spacing) + 0.5
            index = index * size + np.minimum(np.maximum(steps, 0), size - 1).astype(np.intp)
        return np.asarray(index)
