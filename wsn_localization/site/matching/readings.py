"""Many scans as flat arrays, so that they are computed together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, compress

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan
from wsn_localization.site.survey import Survey

_READINGS_AT_ONCE = 1500
# A dense product is the faster while one in this many of its entries is a reading.
_DENSE_RATIO = 5


@dataclass(frozen=True, eq=False)
class Readings:
    """Reading r is anchor `columns[r]` in scan `owners[r]`. No scan is empty."""

    offsets: Array
    columns: Array
    rssi: Array

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def counts(self) -> Array:
        return np.asarray(self.offsets[1:] - self.offsets[:-1])

    @cached_property
    def owners(self) -> Array:
        return np.arange(len(self)).repeat(self.counts)

    def total(self, values: Array) -> Array:
        """Sums (R, ...) over each scan's readings."""
        if values.ndim == 1:
            return np.asarray(np.add.reduceat(values, self.offsets[:-1]))
        if len(self) == 1:
            return np.asarray(values.sum(axis=0, keepdims=True))
        return self._product(np.ones(len(values), np.float32), np.arange(len(values)), values)

    def combine(self, weights: Array, table: Array) -> Array:
        """For each scan, the weighted sum of its anchors' rows of the table (anchors, N)."""
        if len(self) == 1:
            return np.asarray(weights[None] @ table.take(self.columns, axis=0))
        if len(table) * len(self) > _DENSE_RATIO * len(weights):
            return self._product(weights, self.columns, table)
        dense = np.zeros((len(self), len(table)), weights.dtype)
        dense[self.owners, self.columns] = weights
        return np.asarray(dense @ table)

    def spread(self, values: Array) -> Array:
        """Each scan's row, repeated for its readings or ready to broadcast over them."""
        return values if len(self) == 1 else values.repeat(self.counts, axis=0)

    def less(self, offset: Array) -> "Readings":
        """With each scan's offset taken off its levels."""
        return Readings(self.offsets, self.columns, self.rssi - self.spread(offset))

    def part(self, kept: Array) -> "Readings":
        """The readings that the mask keeps. A scan with none left goes too."""
        counts = np.add.reduceat(kept, self.offsets[:-1], dtype=np.intp)
        offsets = np.concatenate([[0], counts[counts > 0].cumsum()])
        return Readings(offsets, self.columns[kept], self.rssi[kept])

    def _product(self, weights: Array, rows: Array, table: Array) -> Array:
        from scipy.sparse import csr_matrix

        return np.asarray(
            csr_matrix((weights, rows, self.offsets), (len(self), len(table))) @ table
        )


def chunks(survey: Survey) -> Iterator[Readings]:
    """The survey in runs of scans that are small enough to stay in the processor's cache."""
    step = max(1, min(128, _READINGS_AT_ONCE * len(survey) // max(len(survey.rssi), 1)))
    columns, rssi = survey.columns.astype(np.intp), survey.rssi.astype(np.float32)
    for first in range(0, len(survey), step):
        offsets = survey.offsets[first : first + step + 1]
        part = slice(offsets[0], offsets[-1])
        yield Readings(offsets - offsets[0], columns[part], rssi[part])


class ReadingsMaker:
    """Packs scans, by the survey's column for each anchor."""

    def __init__(self, columns: Mapping[str, int]) -> None:
        self._columns = columns
        self._columns_of = lru_cache(maxsize=256)(self._look_up)

    def surveyed_part(self, scan: Scan) -> Scan | None:
        """Without the anchors that the survey never heard, or None if that leaves nothing."""
        if len(self._columns_of(scan.anchors)) == len(scan.anchors):
            return scan if scan.anchors else None
        known = np.array([name in self._columns for name in scan.anchors])
        anchors = tuple(compress(scan.anchors, known))
        age = None if scan.age is None else scan.age[known]
        return replace(scan, anchors=anchors, rssi=scan.rssi[known], age=age) if anchors else None

    def __call__(self, scans: Sequence[Scan]) -> Readings:
        """For scans that hold surveyed anchors only."""
        return Readings(
            np.array([0, *accumulate(len(scan.anchors) for scan in scans)]),
            np.concatenate([self._columns_of(scan.anchors) for scan in scans]),
            np.concatenate([scan.rssi for scan in scans], dtype=np.float32),
        )

    def _look_up(self, anchors: tuple[str, ...]) -> Array:
        return np.array([self._columns[name] for name in anchors if name in self._columns], np.intp)
