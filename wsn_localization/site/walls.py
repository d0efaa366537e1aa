"""Which straight moves a floor plan forbids."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.free_space import FreeSpace


class Walls:
    """Follows a move pixel by pixel, so that no wall is too thin to stop it."""

    def __init__(self, space: FreeSpace) -> None:
        self._space = space
        # The border stands for everything off the map.
        self._blocked = np.pad(~space.free.astype(bool), 1, constant_values=True)
        # A summed-area table tells in four look-ups whether a rectangle holds any wall.
        sums = self._blocked.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
        self._sums = np.pad(sums, ((1, 0), (1, 0)))
        self._last = np.array(self._blocked.shape)[::-1, None] - 0.5

    def crossed(self, starts: Array, ends: Array) -> Array:
        """Whether each move that begins in free space meets anything else.

        A point that is already inside a wall may leave it, since maps show furniture that has
        since moved.
        """
        first, last = self._pixels(starts), self._pixels(ends)
        a, b = first.astype(np.intp), last.astype(np.intp)
        (left, bottom), (right, top) = np.minimum(a, b), np.maximum(a, b) + 1
        sums, width = self._sums, self._sums.shape[1]
        bottom, top = bottom * width, top * width
        crossed = sums.take(top + right) + sums.take(bottom + left) > (
            sums.take(top + left) + sums.take(bottom + right)
        )
        crossed &= ~self._at(a[0], a[1])
        near = np.flatnonzero(crossed)
        if len(near):
            crossed[near] = self._traced(first[:, near], last[:, near])
        return np.asarray(crossed)

    def slide(self, starts: Array, moves: Array) -> tuple[Array, Array]:
        """The indices of the moves that meet a wall, and the axes that each may still go along."""
        stopped = np.flatnonzero(self.crossed(starts, starts + moves))
        open_axes = np.ones((len(stopped), starts.shape[1]), bool)
        if len(stopped):
            here = np.tile(starts[stopped, :2], (2, 1))
            along = (moves[stopped, :2] * np.eye(2)[:, None]).reshape(-1, 2)
            along_x, along_y = ~self.crossed(here, here + along).reshape(2, -1)
            open_axes[:, 0], open_axes[:, 1] = along_x, along_y & ~along_x
        return stopped, open_axes

    def _traced(self, first: Array, last: Array) -> Array:
        """Samples each move at least once a pixel."""
        counts = np.abs(last - first).max(axis=0).astype(np.intp) + 2
        begins = counts.cumsum() - counts
        step = np.arange(counts.sum()) - begins.repeat(counts)
        stride = ((last - first) / (counts - 1)).repeat(counts, axis=1)
        x, y = (first.repeat(counts, axis=1) + step * stride).astype(np.intp)
        hit = self._at(x, y)
        # A slanted wall is a staircase of pixels, and a move must not slip between two of them.
        hit[1:] |= self._at(x[1:], y[:-1]) & self._at(x[:-1], y[1:]) & (step[1:] > 0)
        return np.asarray(np.logical_or.reduceat(hit, begins))

    def _at(self, x: Array, y: Array) -> Array:
        return np.asarray(self._blocked.take(y * self._blocked.shape[1] + x))

    def _pixels(self, points: Array) -> Array:
        """Shape (2, N): the column and the row, with their fractions."""
        space = self._space
        pixels = np.array([points[:, 0] - space.origin[0], points[:, 1] - space.origin[1]])
        if space.origin[2]:
            cos, sin = np.cos(space.origin[2]), np.sin(space.origin[2])
            pixels = np.array([[cos, sin], [-sin, cos]]) @ pixels
        return np.asarray(np.minimum(np.maximum(pixels / space.resolution + 1, 0.5), self._last))
