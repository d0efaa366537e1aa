"""What each anchor sounds like at any place."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.cells import Cells
from wsn_localization.site.path_loss import PathLoss
from wsn_localization.site.site import Site
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class RadioTables(Stored):
    """For each anchor and cell, the mean RSSI when it is heard and the chance that it is.

    `noise` is each anchor's standard deviation about that mean, in dB, and `roughness` multiplies
    it cell by cell, where that is known. With a `skew` above zero, readings fall further below the
    mean than they rise above it.
    """

    key: ClassVar[str] = "radio_map"
    mean: Array
    detection: Array
    noise: Array
    skew: float = 0.0
    roughness: Array = field(default_factory=lambda: np.zeros((0, 0), np.float32))


@dataclass(frozen=True, eq=False)
class RadioMap:
    """Path loss, exact at every point, plus a Gaussian-process residual held cell by cell."""

    anchors: tuple[str, ...]
    cells: Cells
    path_loss: PathLoss
    tables: RadioTables

    @classmethod
    def of(cls, site: Site) -> "RadioMap":
        return cls(site.survey.anchors, Cells.of(site), PathLoss.of(site), RadioTables.of(site))

    @property
    def noise(self) -> Array:
        return self.tables.noise

    def mean_at(self, points: Array, floor: int | None = None) -> Array:
        """Shape (N, anchors), in dBm."""
        points = np.asarray(points, float)
        trend = self.path_loss.at(np.arange(len(self.anchors)), points)
        return np.asarray((trend + self._residual[:, self.cells.index(points, floor)]).T)

    def predict(self, columns: Array, points: Array, entries: Array, known: Array) -> Array:
        """Shape (R, N): the mean of anchor `columns[r]` at `points[r]`, which are counted from the
        cells' origin, and lie at these flat `entries` of the tables. The residual counts by the
        share that is `known` there."""
        mean = self._local_loss.at(columns, points[0] if len(points) == 1 else points)
        mean += known * self._residual.take(entries)
        return mean

    @cached_property
    def _local_loss(self) -> PathLoss:
        """About the cells' origin: float32 is fast, but too coarse for coordinates such as UTM."""
        sources = (self.path_loss.sources - self.cells.origin).astype(np.float32)
        return replace(self.path_loss, sources=sources)

    @cached_property
    def _residual(self) -> Array:
        trend = self.path_loss.at(np.arange(len(self.anchors)), self.cells.centres)
        return np.asarray(self.tables.mean - trend, np.float32)
