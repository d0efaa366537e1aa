"""Placed scans, averaged over each spot that a target passed, as tables of spots by anchors."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import Places, bins_of
from wsn_localization.site.survey import Survey

_MOST_SPOTS = 1500
# Two spots belong to different visits if they are this many seconds apart.
_ANOTHER_VISIT = 45.0
# Where no other visit came near, a prediction falls back on the mean as by this much of a spot.
_FALLBACK = 0.1
_FLOOR_DISTANCE = 1e3


@dataclass(frozen=True)
class Spots:
    """In the order of time. `rate` is the share of a spot's scans that heard each anchor, and
    `level` the mean of those readings. `near` weighs the spots of other visits for each spot."""

    positions: Array
    floors: Array
    scans: Array
    rate: Array
    level: Array
    near: Array

    @classmethod
    def of(cls, scans: Survey, size: float, width: float) -> "Spots":
        times = np.asarray(scans.times)
        # A stay is one spot however long it lasts, since its errors last too.
        square = bins_of(scans, size)
        order = np.lexsort((times, square))
        goes_on = (np.diff(square[order]) == 0) & (np.diff(times[order]) < _ANOTHER_VISIT)
        is_first = np.append(True, ~goes_on)
        first = order[is_first]
        spot = first.argsort().argsort()[is_first.cumsum() - 1][order.argsort()]
        kept = spot % (len(first) // _MOST_SPOTS + 1) == 0
        scans, spot = scans.subset(kept), np.unique(spot[kept], return_inverse=True)[1]
        places = Places.grouped(scans, spot)
        start, end = np.full(len(places), np.inf), np.full(len(places), -np.inf)
        np.minimum.at(start, spot, times[kept])
        np.maximum.at(end, spot, times[kept])
        points = np.column_stack([places.positions, _FLOOR_DISTANCE * places.floors])
        near = np.exp(-0.5 * np.minimum(cdist(points, points) / width, 9) ** 2).astype("f4")
        near *= np.maximum(start[:, None] - end, start - end[:, None]) >= _ANOTHER_VISIT
        rate = (places.heard / places.scans[:, None]).astype("f4")
        return cls(places.positions, places.floors, places.scans, rate, places.mean, near)

    def from_other_visits(self, values: Array, weights: Array) -> Array:
        """Each column of `values` as the other visits predict it, by kernel regression."""
        mean = (weights * values).sum(axis=0) / weights.sum(axis=0)
        change = self.near @ (weights * (values - mean)) / (self.near @ weights + _FALLBACK)
        return np.asarray(mean + change)
