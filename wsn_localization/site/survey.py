"""Labelled scans, stored sparsely since most anchors are out of range of most places."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan


@dataclass(frozen=True, eq=False)
class Survey:
    """Scan i heard `anchors[columns[k]]` at `rssi[k]` for k in `offsets[i]:offsets[i + 1]`.

    Anchor names are canonical, and a scan names each at most once. `ages` is like `rssi`, with
    NaN where unknown. The labels have one entry a scan: `positions` (N, 2 or 3), `floors`
    (integers), `zones` (text, empty for none) and `times`.
    """

    anchors: tuple[str, ...]
    offsets: Array
    columns: Array
    rssi: Array
    ages: Array | None = None
    positions: Array | None = None
    floors: Array | None = None
    zones: Array | None = None
    times: Array | None = None

    @classmethod
    def from_dense(
        cls,
        anchors: Sequence[str],
        rssi: Array,
        positions: Array | None = None,
        floors: Array | None = None,
        zones: Array | None = None,
        times: Array | None = None,
    ) -> "Survey":
        """From a (scans, anchors) matrix with NaN for "not heard"."""
        heard = np.isfinite(rssi)
        offsets = np.concatenate([[0], np.cumsum(heard.sum(axis=1))])
        columns = np.nonzero(heard)[1].astype(np.int32)
        values = rssi[heard].astype(np.float32)
        return cls(tuple(anchors), offsets, columns, values, None, positions, floors, zones, times)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def rows(self) -> Array:
        """The scan that each reading belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def dense(self, missing: float = np.nan) -> Array:
        matrix = np.full((len(self), len(self.anchors)), missing, np.float32)
        matrix[self.rows(), self.columns] = self.rssi
        return matrix

    def scan(self, index: int) -> Scan:
        part = slice(self.offsets[index], self.offsets[index + 1])
        names = tuple([self.anchors[column] for column in self.columns[part].tolist()])
        t = 0.0 if self.times is None else float(self.times[index])
        return Scan(t, names, self.rssi[part], None if self.ages is None else self.ages[part])

    def subset(self, scans: Array) -> "Survey":
        """The scans picked by an index array or a mask, with the same list of anchors."""
        scans = np.arange(len(self))[scans]
        counts = np.diff(self.offsets)[scans]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        readings = np.repeat(self.offsets[scans] - offsets[:-1], counts) + np.arange(offsets[-1])
        labels = (self.positions, self.floors, self.zones, self.times)
        return Survey(
            self.anchors,
            offsets,
            self.columns[readings],
            self.rssi[readings],
            None if self.ages is None else self.ages[readings],
            *(None if label is None else label[scans] for label in labels),
        )
