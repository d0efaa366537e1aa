"""What range each anchor reports at any place."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.lattice import Floors, Lattice
from wsn_localization.models.persistence import Persistence
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class RangeMap(Stored):
    """range = (1 + scale) |x - place| + bias + residual(x) + error, in metres.

    `places` is (A, 3). A point with two coordinates is taken to be at `height`. `learned` says of
    each anchor whether its figures come from measured ranges; otherwise its bias is zero and its
    noise is a guess. `residual` and `deviation` are tables over a lattice with one layer an anchor,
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
    scale: float = 0.0
    # The deviations of the places that were learned, and NaN for the others. Empty if none was.
    place_errors: Array = field(default_factory=lambda: np.zeros((0, 3)))
    # How far a target's antenna may be from `height`, in metres.
    height_deviation: float = 0.3
    # Each anchor's floor, if the site has several and no survey.
    floors: Array = field(default_factory=lambda: np.zeros(0, int))

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.anchors.tolist())}

    @property
    def lasting(self) -> Persistence:
        return Persistence(self.persistence, self.persistence_length)

    def expected(
        self, columns: Array, points: Array, height: float, floors: Floors = None
    ) -> Array:
        """The distance plus the residual, (R, N), at points (N, 3), or (N, 2) at that height."""
        places = self.places[columns]
        heights = points[:, 2] if points.shape[1] == 3 else height
        squares = (points[:, 0] - places[:, :1]) ** 2 + (points[:, 1] - places[:, 1:2]) ** 2
        mean: Array = np.sqrt(squares + (heights - places[:, 2:]) ** 2)
        if self.residual.size:
            mean += self._lattice.sample(
                self.residual, columns, self._lattice.corners(points, floors)
            )
        return mean

    def local(self, columns: Array, points: Array, floors: Floors) -> tuple[Array, Array]:
        """The residual and the deviation of the anchors (B, K), each row at its own point."""
        if not self.residual.size:
            return np.zeros(columns.shape), self.noise[columns]
        nodes, weights = self._lattice.corners(points, floors)
        entries, weights = nodes[..., None] + columns * self.residual[0].size, weights[..., None]
        residual, deviation = (table.take(entries) for table in (self.residual, self.deviation))
        return (residual * weights).sum(axis=0), (deviation * weights).sum(axis=0)

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.origin, self.spacing, self.storeys, self.residual.shape[1:])
