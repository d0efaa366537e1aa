"""The lattice cells that cover the surveyed ground."""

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

    def prior_at(self, points: Array, floor: Array | int | None = None) -> Array:
        """Zero away from the surveyed ground."""
        site = self.lattice.index(points, floor)
        return np.asarray(self.prior.take(self.nearest.take(site)) * self.covered.take(site))
