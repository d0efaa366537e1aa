"""The smooth part of a radio map."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class PathLoss(Stored):
    """RSSI = power + slope * log10(distance), for each anchor.

    `height` is the part of the distance that the site's coordinates don't show. An anchor that
    could not be placed has a slope of zero.
    """

    key: ClassVar[str] = "path_loss"
    sources: Array
    power: Array
    slope: Array
    height: float

    def at(self, columns: Array, points: Array) -> Array:
        """Shape (R, N), for R anchors and points (N, D), or (R, N, D) with a set for each."""
        sources = self.sources[columns]
        squared = np.square(points[..., 0] - sources[:, :1])
        for axis in range(1, sources.shape[1]):
            squared += np.square(points[..., axis] - sources[:, axis, None])
        squared += self.height**2
        level = np.log(squared, out=squared)
        level *= self.slope[columns, None] * (0.5 / float(np.log(10)))
        level += self.power[columns, None]
        return np.asarray(level)
