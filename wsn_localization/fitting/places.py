"""A survey averaged place by place, so that a spot counts once however long the surveyor stood."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from wsn_localization.core.arrays import Array
from wsn_localization.site.survey import Survey


def floors_of(survey: Survey) -> Array:
    return np.zeros(len(survey), int) if survey.floors is None else survey.floors


def positions_of(survey: Survey) -> Array:
    if survey.positions is None:
        raise TypeError("the survey has no positions")
    return survey.positions


def bins_of(survey: Survey, size: float) -> Array:
    """The number of each scan's square of that size, counting from zero."""
    keys = np.column_stack([np.round(positions_of(survey) / size), floors_of(survey)])
    return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1]).ravel()


@dataclass(frozen=True)
class Places:
    """`heard` and `mean` are (places, anchors): how often, and how strongly when it was.

    Where some scans are placed less well than a survey's, the counts are weighted, and `trust` is
    the weight of each place's best scan. Where some were taken before an anchor was put up,
    `listened` is like `heard`, and counts the scans that could have heard it.
    """

    positions: Array
    floors: Array
    scans: Array
    heard: Array
    mean: Array
    # The standard deviation of repeated readings at one place; NaN if none was repeated.
    white_noise: float
    survey: Survey
    place_of_scan: Array
    weights: Array
    trust: Array
    listened: Array | None = None

    @classmethod
    def of(cls, survey: Survey, size: float, weights: Array | None = None) -> "Places":
        return cls.grouped(survey, bins_of(survey, size), weights)

    @classmethod
    def grouped(cls, survey: Survey, place: Array, weights: Array | None = None) -> "Places":
        """`place` numbers each scan's place, from zero."""
        weights = np.ones(len(survey)) if weights is None else weights
        scans, each = np.bincount(place, weights), weights[survey.rows()]
        sums = [np.bincount(place, weights * axis) for axis in positions_of(survey).T]
        positions = np.column_stack(sums) / scans[:, None]
        floors, trust = np.zeros(len(scans), int), np.zeros(len(scans))
        np.maximum.at(trust, place, weights)
        floors[place] = floors_of(survey)
        heard = _sums(survey, place, each)
        mean = _sums(survey, place, each * survey.rssi) / np.maximum(heard, 1e-9)
        deviation = survey.rssi - mean[place[survey.rows()], survey.columns]
        repeats = np.maximum(heard - 1, 0).sum()
        white = np.sqrt(deviation @ deviation / repeats) if repeats >= 20 else np.nan
        return cls(
            positions, floors, scans, heard, mean, float(white), survey, place, weights, trust
        )

    def __len__(self) -> int:
        return len(self.scans)

    def average(self, per_reading: Array) -> Array:
        """The mean over each place's scans, with zero for the anchors that a scan missed."""
        weighted = self.weights[self.survey.rows()] * per_reading
        scans = self.scans[:, None] if self.listened is None else np.maximum(self.listened, 1e-9)
        return np.asarray(_sums(self.survey, self.place_of_scan, weighted) / scans)


def _sums(survey: Survey, place: Array, values: Array) -> Array:
    shape = (place.max() + 1, len(survey.anchors))
    entries = (place[survey.rows()], survey.columns)
    return np.asarray(csr_matrix((values.astype(np.float32), entries), shape).toarray())
