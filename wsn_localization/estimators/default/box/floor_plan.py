"""Contracts a box to the free space inside it."""

import numpy as np

from wsn_localization.models.lattice import Lattice
from wsn_localization.site.free_space import FreeSpace

# In metres. A target can stand this far from free space, as at the edge of a desk or of the map.
_REACH = 0.4
_MARGIN = 2  # the same in pixels, which are coarser on a very large map
_MOST_PIXELS = 250_000


class FreeSpaceContractor:
    """C([x]) is the smallest box around the points of [x] that are in free space."""

    def __init__(self, space: FreeSpace) -> None:
        lattice = Lattice.covering(
            *space.extent(), _REACH / _MARGIN, np.zeros(1, int), _MOST_PIXELS
        )
        free = space.contains(lattice.points())
        # A summed-area table counts a rectangle's free pixels in four look-ups.
        sums = np.pad(free.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        self._sums = sums.astype(np.int32).ravel().data
        self._pixel, (_, self._columns, self._rows) = lattice.spacing, lattice.shape
        self._x, self._y = (lattice.origin - lattice.spacing / 2).tolist()

    def contract(self, low: list[float], high: list[float], inside: list[float]) -> None:
        """Changes x and y in place, unless that would leave out `inside`: then the map is wrong."""
        pixel, x, y, sums, stride = self._pixel, self._x, self._y, self._sums, self._rows + 1
        left, right = int((low[0] - x) / pixel) - _MARGIN, int((high[0] - x) / pixel) + _MARGIN + 1
        bottom, top = int((low[1] - y) / pixel) - _MARGIN, int((high[1] - y) / pixel) + _MARGIN + 1
        # This runs for every pose, and a comparison is several times faster than min or max.
        left, bottom = left * stride if left > 0 else 0, bottom if bottom > 0 else 0
        right = (right if right < self._columns else self._columns) * stride
        top = top if top < self._rows else self._rows
        if left >= right or bottom >= top:
            return
        before = sums[left + top] - sums[left + bottom]
        through = sums[right + top] - sums[right + bottom]
        if before == through:
            return
        while sums[left + stride + top] - sums[left + stride + bottom] == before:
            left += stride
        while sums[right - stride + top] - sums[right - stride + bottom] == through:
            right -= stride
        before = sums[right + bottom] - sums[left + bottom]
        through = sums[right + top] - sums[left + top]
        while sums[right + bottom + 1] - sums[left + bottom + 1] == before:
            bottom += 1
        while sums[right + top - 1] - sums[left + top - 1] == through:
            top -= 1
        x_min, x_max = x + (left / stride - _MARGIN) * pixel, x + (right / stride + _MARGIN) * pixel
        y_min, y_max = y + (bottom - _MARGIN) * pixel, y + (top + _MARGIN) * pixel
        if x_min <= inside[0] <= x_max and y_min <= inside[1] <= y_max:
            low[0], low[1] = max(low[0], x_min), max(low[1], y_min)
            high[0], high[1] = min(high[0], x_max), min(high[1], y_max)
