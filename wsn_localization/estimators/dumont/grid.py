"""The cells that a target can be in, and the random walk between them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.estimators.dumont.parameters import GridParameters
from wsn_localization.models.lattice import Lattice
from wsn_localization.site.free_space import FreeSpace

# Share of a cell's mass that one step hands to each neighbour. Above 1/4 the walk oscillates.
_LARGEST_SHARE = 0.2
# Several small steps give the walk tails; more than the most would add nothing but time.
_FEWEST_STEPS, _MOST_STEPS = 3, 400
# Where a cell's point may move to leave an obstacle, nearest first, so that doors stay open.
_NUDGES = np.array(sorted(np.mgrid[-1:2, -1:2].reshape(2, -1).T.tolist(), key=np.linalg.norm)) / 3


class Grid:
    """Square cells over a rectangle, on one or more floors, with no links through obstacles.

    `points` is (cells, 2), and `levels` indexes `floors` and `maps`. `maps` has each floor's map,
    or None. `keep(points, floor)` picks the cells to use, where not all free space is wanted.
    """

    def __init__(
        self,
        low: Array,
        high: Array,
        size: float,
        maps: Sequence[FreeSpace | None] = (None,),
        floors: Sequence[int | None] = (None,),
        keep: Callable[[Array, int | None], Array] | None = None,
    ) -> None:
        self.size, self.floors, self.maps = size, tuple(floors), tuple(maps)
        counts = np.maximum(np.ceil((high - low) / size - 1e-9), 1).astype(int)
        self._lattice = Lattice.centred((low + high) / 2, size, counts)
        centres = self._lattice.points().reshape(-1, 2)
        points = np.tile(centres, (len(self.floors), 1, 1))
        used = np.ones(points.shape[:2], bool)
        for level, (floor, free_space) in enumerate(zip(floors, maps, strict=True)):
            if free_space is not None:
                is_free = free_space.contains(centres[:, None] + _NUDGES * size)
                points[level] += _NUDGES[is_free.argmax(axis=1)] * size
                used[level] = is_free.any(axis=1)
            if keep is not None:
                used[level] &= keep(points[level], floor)
        if not used.any():
            raise InputError("the map has no free space where the anchors and the survey are")
        self._shape = (len(self.floors), *counts)
        self._places = np.flatnonzero(used)
        self.levels = np.nonzero(used)[0]
        self.points: Array = points[used]
        self._laplacian = self._links()

    def __len__(self) -> int:
        return len(self.points)

    def spread(self, belief: Array, variance: float) -> Array:
        """One move of the random walk q of (1), with this variance on each axis.

        q is Gaussian. Here it is the diffusion b += share * L b, with L the Laplacian of the links
        between cells, so that no mass crosses a wall. The walk is symmetric, so the backward pass
        of a smoother uses it unchanged.
        """
        total = variance / (2 * self.size**2)
        steps = min(max(math.ceil(total / _LARGEST_SHARE), _FEWEST_STEPS), _MOST_STEPS)
        share = min(total / steps, _LARGEST_SHARE)
        for _ in range(steps):
            belief = belief + share * (self._laplacian @ belief)
        return belief

    def correlate(self, values: Array, length: float) -> Array:
        """Rows of `values` times the matrix exp(-distance² / 2 length²), floor by floor."""
        axes = self._lattice.axes()
        across, along = (np.exp(-0.5 * ((a[:, None] - a) / length) ** 2) for a in axes)
        images = np.zeros((len(values), math.prod(self._shape)))
        images[:, self._places] = values
        blurred = across @ images.reshape(-1, *self._shape[1:]) @ along
        return np.asarray(blurred.reshape(len(values), -1)[:, self._places])

    def obstacles(self, starts: Array, cells: Array) -> Array:
        """How many obstacles lie between each of `starts` and its cell, on that cell's floor."""
        count, starts = np.zeros(len(cells), int), np.broadcast_to(starts, (len(cells), 2))
        for level, free_space in enumerate(self.maps):
            here = self.levels[cells] == level
            if free_space is not None:
                count[here] = _obstacles_between(free_space, starts[here], self.points[cells[here]])
        return count

    def _links(self) -> sparse.csr_matrix:
        index = np.full(self._shape, -1)
        index.flat[self._places] = np.arange(len(self))
        first = np.concatenate([index[:, :-1].ravel(), index[:, :, :-1].ravel()])
        second = np.concatenate([index[:, 1:].ravel(), index[:, :, 1:].ravel()])
        linked = (first >= 0) & (second >= 0)
        first, second = first[linked], second[linked]
        clear = self.obstacles(self.points[first], second) == 0
        first, second = first[clear], second[clear]
        links = sparse.csr_matrix((np.ones(len(first)), (first, second)), (len(self), len(self)))
        links = links + links.T
        return sparse.csr_matrix(links - sparse.diags(np.ravel(links.sum(axis=1))))


def cell_size(low: Array, high: Array, parameters: GridParameters) -> float:
    return max(parameters.cell_size, math.sqrt(np.prod(high - low) / parameters.max_cells))


def free_extent(free_space: FreeSpace) -> tuple[Array, Array]:
    """The rectangle around the free cells: maps from SLAM are mostly unknown border."""
    rows, columns = (np.flatnonzero(free_space.free.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        raise InputError("the map has no free space")
    x, y, yaw = free_space.origin
    corner = complex(x, y) + complex(columns[0], rows[0]) * free_space.resolution * np.exp(1j * yaw)
    cropped = free_space.free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return FreeSpace(cropped, free_space.resolution, (corner.real, corner.imag, yaw)).extent()


def _obstacles_between(free_space: FreeSpace, starts: Array, ends: Array) -> Array:
    """How many times each straight line goes from free space into an obstacle."""
    longest = np.linalg.norm(ends - starts, axis=-1).max(initial=0.0)
    count = np.zeros(len(ends), int)
    was_free = free_space.contains(starts)
    for share in np.linspace(0, 1, math.ceil(1.5 * longest / free_space.resolution) + 2)[1:]:
        is_free = free_space.contains(starts + share * (ends - starts))
        count += was_free & ~is_free
        was_free = is_free
    return count
