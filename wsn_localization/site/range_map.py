"""What range each anchor reports at any place."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.raster import Floors, Raster
from wsn_localization.site.stored import Stored

# Student's degrees of freedom for a range that is too short, and for one that is too long.
_SHORT_FREEDOM = 8.0
_LONG_FREEDOM = 2.5


@dataclass(frozen=True, eq=False)
class RangeMap(Stored):
    """range = |x - place| + bias + residual(x) + error, in metres.

    `places` is (A, 3). A point with two coordinates is taken to be at `height`. `learned` says of
    each anchor whether its figures come from measured ranges; otherwise its bias is zero and its
    noise is a guess. `residual` and `deviation` are tables over a raster with one layer an anchor,
    and are empty where nothing was measured. Away from the measurements the residual fades to zero
    and the deviation grows to the spread of the anchor's errors over the whole site.
    """

    key: ClassVar[str] = "range_map"
    anchors: Array
    places: Array
    bias: Array
    noise: Array
    learned: Array
    height: float
    # The share of the error's variance that stays until the target has moved persistence_length.
    persistence: float
    persistence_length: float
    # The corners of a box that holds the anchors and all measurements, with D coordinates.
    low: Array
    high: Array
    origin: Array
    spacing: float
    storeys: Array
    residual: Array
    deviation: Array
    # How far the walks that it was learned from may be misplaced, in metres along one axis.
    warp: float = 0.0

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.anchors.tolist())}

    def expected(self, columns: Array, points: Array, floors: Floors = None) -> tuple[Array, Array]:
        """The most likely range and its deviation, both (R, N), at points (N, 2 or 3)."""
        places = self.places[columns]
        heights = points[:, 2] if points.shape[1] == 3 else self.height
        squares = (points[:, 0] - places[:, :1]) ** 2 + (points[:, 1] - places[:, 1:2]) ** 2
        mean = np.sqrt(squares + (heights - places[:, 2:]) ** 2) + self.bias[columns, None]
        if not self.residual.size:
            return mean, np.broadcast_to(self.noise[columns, None], mean.shape)
        raster = Raster(self.origin, self.spacing, self.storeys, self.residual.shape[1:])
        corners = raster.corners(points, floors)
        mean += raster.sample(self.residual, columns, corners)
        return mean, raster.sample(self.deviation, columns, corners)

    def log_likelihood(
        self,
        columns: Array,
        ranges: Array,
        deviations: Array | None,
        points: Array,
        floors: Floors = None,
    ) -> Array:
        """Shape (N,), up to a constant. A deviation that the device reports can only widen ours."""
        mean, deviation = self.expected(columns, points, floors)
        if deviations is not None:
            deviation = np.fmax(deviation, deviations[:, None])
        return np.asarray(log_density(ranges[:, None] - mean, deviation).sum(axis=0))


def log_density(excess: Array, deviation: Array) -> Array:
    """Of a range that is `excess` longer than expected, up to a constant.

    A blocked line of sight only ever lengthens a range, so the density is a Student's t whose tail
    is far heavier on the long side:

        log p = -(n + 1) / 2 * log(1 + z² / n) - log(deviation),  z = excess / deviation
    """
    freedom = np.where(excess > 0, _LONG_FREEDOM, _SHORT_FREEDOM)
    tail = np.log1p((excess / deviation) ** 2 / freedom)
    return np.asarray(-0.5 * (freedom + 1) * tail - np.log(deviation))


def robust_weight(z: Array) -> Array:
    """The weight with which least squares on errors of `z` deviations maximises `log_density`."""
    freedom = np.where(z > 0, _LONG_FREEDOM, _SHORT_FREEDOM)
    return np.asarray((freedom + 1) / (freedom + z * z))
