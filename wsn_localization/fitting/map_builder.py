"""Builds the radio map and the smoothed fingerprints from a survey's places."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.gaussian_process import Kernel, correlation, solve
from wsn_localization.fitting.places import Places
from wsn_localization.fitting.trend import fit_path_loss
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.neighbours import powered
from wsn_localization.site.path_loss import PathLoss
from wsn_localization.site.radio_map import RadioMap, RadioTables
from wsn_localization.site.stored import Stored
from wsn_localization.site.tuning import Fingerprints

# Noise over signal variance, for quantities that jump where an anchor is missed.
_SMOOTHING = 0.5
# Far from where an anchor was listened for, it counts as unheard with the weight of this much of
# a place.
_UNHEARD_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Recipe(Stored):
    """The kernel and the size of a place that a site's map was built with, to build it again."""

    key: ClassVar[str] = "map_recipe"
    amplitude: float
    length: float
    nugget: float
    white: float
    place_size: float

    @property
    def kernel(self) -> Kernel:
        return Kernel(self.amplitude, self.length, self.nugget, self.white)


def residual_of(places: Places, path_loss: PathLoss) -> Array:
    columns = np.arange(len(places.survey.anchors))
    return np.asarray(places.mean - path_loss.at(columns, places.positions).T)


class MapBuilder:
    def __init__(
        self, places: Places, cells: Cells, kernel: Kernel, anchor_positions: Mapping[str, Array]
    ) -> None:
        self._places, self._cells, self._kernel = places, cells, kernel
        self._path_loss = fit_path_loss(places, anchor_positions)
        where = (places.positions, places.floors)
        self._among = correlation(*where, *where, kernel.length)
        self._to_cells = correlation(*where, cells.centres, cells.floors, kernel.length)
        self._smoother = solve(self._among, _SMOOTHING / places.trust, self._to_cells)

    def radio_map(self, noise: Array) -> RadioMap:
        places, anchors = self._places, self._places.survey.anchors
        residual = residual_of(places, self._path_loss)
        mean = self._path_loss.at(np.arange(len(anchors)), self._cells.centres).astype(np.float32)
        for column in range(len(anchors)):
            rows = np.flatnonzero(places.heard[:, column])
            if len(rows):
                among = self._among[rows][:, rows]
                spread = self._kernel.noise(places.heard[rows, column]) / places.trust[rows]
                mean[column] += solve(among, spread, residual[rows, column]) @ self._to_cells[rows]
        rate = self._smoothed(places.average(np.ones(len(places.survey.rssi))))
        detection = np.rint(255 * np.clip(rate, 0, 1)).astype(np.uint8)
        return RadioMap(anchors, self._cells, self._path_loss, RadioTables(mean, detection, noise))

    def fingerprints(self, power: float) -> Fingerprints:
        if not power:
            return Fingerprints(0.0, np.zeros((0, 0), np.float16))
        strength = self._places.average(powered(self._places.survey.rssi, power))
        table = np.maximum(self._smoothed(strength), 0)
        table /= np.linalg.norm(table, axis=0) + 1e-12
        table[table < 1e-4] = 0
        return Fingerprints(power, table)

    def _smoothed(self, per_place: Array) -> Array:
        if (listened := self._places.listened) is not None:
            per_place = self._filled(per_place, listened > 0)
        level = per_place.mean(axis=0)
        return np.asarray(
            (per_place - level).T.astype("f4") @ self._smoother + level[:, None], "f4"
        )

    def _filled(self, per_place: Array, is_known: Array) -> Array:
        """A place that never listened for an anchor takes the mean of the nearest that did."""
        gaps = np.flatnonzero(~is_known.all(axis=0))
        near, known = np.maximum(self._among, 0.05) ** 8, is_known[:, gaps].astype("f4")
        guess = near @ per_place[:, gaps].astype("f4") / (near @ known + _UNHEARD_WEIGHT)
        per_place[:, gaps] = np.where(known, per_place[:, gaps], guess)
        return per_place
