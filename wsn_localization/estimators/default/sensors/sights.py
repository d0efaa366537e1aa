"""Which ranging anchors are out of sight, judged by how their ranges have lately missed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.arrays import Array

# An anchor's record holds the means of these, in deviations, over its last few ranges: the error
# where it is positive, the error, and the error's distance from that mean.
_EXCESS, _ERROR, _JITTER = range(3)
_MEMORY = 6
# An anchor that is new may well be blocked.
_FIRST_RECORD = (2.0, 0.0, 2.0)
# The estimate gives way to a blocked anchor, so its excess shows only in part. The second
# factor is for anchors whose ranges were mapped, since their deviation holds the usual walls.
_STRETCH_PER_EXCESS = (1.7, 0.7)


@dataclass(frozen=True)
class Sights:
    """A wall lengthens every range through it, for as long as it is in the way. Taken as
    independent outliers, such ranges would add up to a sure and wrong position. So each anchor's
    positive errors are divided by a stretch, and a blocked one says only how far away the target
    can be at most."""

    is_mapped: Array
    records: Mapping[int, Array] = field(default_factory=dict)

    def stretches(self, columns: Array) -> Array:
        factors = np.take(_STRETCH_PER_EXCESS, self.is_mapped[columns])
        return np.asarray(np.maximum(factors * self._of(columns)[:, _EXCESS], 1.0))

    def steadiness(self, columns: Array) -> Array:
        """One for an anchor whose ranges jitter no more than the noise explains, and else less."""
        return np.maximum(self._of(columns)[:, _JITTER], 1.0) ** -2.0

    def after(self, columns: Array, errors: Array) -> "Sights":
        records = self._of(columns)
        seen = np.transpose([np.maximum(errors, 0.0), errors, np.abs(errors - records[:, _ERROR])])
        records += (seen - records) / _MEMORY
        changed = dict(zip(columns.tolist(), records, strict=True))
        return Sights(self.is_mapped, {**self.records, **changed})

    def _of(self, columns: Array) -> Array:
        return np.array([self.records.get(column, _FIRST_RECORD) for column in columns.tolist()])
