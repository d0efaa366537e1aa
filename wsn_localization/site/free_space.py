"""Where the target can be."""

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """`free[row, column]`, with row 0 at the bottom; `origin` is that corner's x, y and yaw."""

    free: Array
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def contains(self, points: Array) -> Array:
        """For points of shape (..., 2 or 3). Everything off the map is taken as blocked."""
        x, y = points[..., 0] - self.origin[0], points[..., 1] - self.origin[1]
        if self.origin[2]:
            cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
            x, y = cos * x + sin * y, cos * y - sin * x
        column = np.floor(x / self.resolution).astype(np.intp)
        row = np.floor(y / self.resolution).astype(np.intp)
        height, width = self.free.shape
        inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        return np.asarray(inside & self.free.take(row * width + column, mode="clip"))

    def extent(self) -> tuple[Array, Array]:
        """The lowest and highest x and y of the map."""
        height, width = np.array(self.free.shape) * self.resolution
        corners = np.array([0, width, width + 1j * height, 1j * height])
        corners = corners * np.exp(1j * self.origin[2]) + complex(*self.origin[:2])
        points = np.column_stack([corners.real, corners.imag])
        return points.min(axis=0), points.max(axis=0)
