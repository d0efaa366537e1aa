"""The smooth part of a radio map."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.arrays import Array
from wsn_localization.models.path_loss import mean_rssi
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class PathLoss(Stored):
    """RSSI = power + slope * log10(distance), for each anchor (see models/path_loss.py).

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
        power, slope = self.power[columns], self.slope[columns]
        return mean_rssi(self.sources[columns], power, slope, self.height, points)
