"""The lattice cells that cover the surveyed ground."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.lattice import Lattice
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class Cells(Stored):
    """`centres` (C, D) and `floors` (C,), with how likely a target is to be in each, up to 1.

    `nearest[storey, i, j(, k)]` is the cell closest to that point of the lattice, where `storey`
    counts along `storeys`, the floors in order. `covered` says whether it is that very cell.
    """

    key: ClassVar[str] = "cells"
    centres: Array
    floors: Array
    prior: Array
    origin: Array
    spacing: float
    storeys: Array
    nearest: Array
    covered: Array

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.origin, self.spacing, self.storeys, self.nearest.shape)

    def index(self, points: Array, floor: Array | int | None = None) -> Array:
        """The cell nearest to each of the points (..., D)."""
        return np.asarray(self.nearest.take(self.lattice.index(points, floor)))

    def nearest_to(self, points: Array, floor: Array | int | None = None) -> tuple[Array, Array]:
        """That cell, and how many metres each point lies outside it."""
        index = self.index(points, floor)
        squares = sum(
            np.square(points[..., axis] - centres.take(index))
            for axis, centres in enumerate(self.centres.T)
        )
        corner = self.spacing * math.sqrt(len(self.origin)) / 2
        return index, np.maximum(np.sqrt(squares) - corner, 0.0)

    def prior_at(self, points: Array, floor: Array | int | None = None) -> Array:
        """Zero away from the surveyed ground."""
        site = self.lattice.index(points, floor)
        return np.asarray(self.prior.take(self.nearest.take(site)) * self.covered.take(site))
