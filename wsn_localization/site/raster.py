"""The lattice, under the name that the range map still uses."""

from wsn_localization.models.lattice import Floors, Lattice

Raster = Lattice
__all__ = ["Floors", "Raster"]
