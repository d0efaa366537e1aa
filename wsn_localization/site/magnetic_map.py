"""The magnetic field at any place, as the survey's walks found it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.lattice import Floors, Lattice
from wsn_localization.site.stored import Stored

MICROTESLA = 1e6


@dataclass(frozen=True, eq=False)
class MagneticMap(Stored):
    """A sensor whose motion frame is turned by ψ on the map, and whose heading is `yaw`, reads

        R(-ψ) field(x) + R(yaw) offset + error

    where the offset is its own hard iron. Fields are in microtesla on the map's axes. `table` has
    four layers over a lattice: the field's x, y and z, and the error's deviation along one axis.
    """

    key: ClassVar[str] = "magnetic_map"
    origin: Array
    spacing: float
    storeys: Array
    table: Array
    # Along one axis: the error of a held-out walk where others went, and the field's own spread.
    noise: float
    spread: float
    # How far a walk goes, in metres, until 1/e of its error's correlation is left.
    correlation_length: float
    # How much the walks' offsets differ along x, y and z.
    offset_deviation: Array

    def expected(self, points: Array, floors: Floors = None) -> tuple[Array, Array]:
        """The field (N, 3) and its deviation (N,). Away from the walks, and on floors that they
        didn't visit, these are the site's mean field and its spread."""
        lattice = Lattice(self.origin, self.spacing, self.storeys, self.table.shape[1:])
        values = lattice.sample(self.table, np.arange(4), lattice.corners(points, floors))
        if floors is not None:
            values = np.where(np.isin(floors, self.storeys), values, self.table[:, 0, 0, :1])
        return values[:3].T, values[3]
