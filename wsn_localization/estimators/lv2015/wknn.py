"""Weighted K nearest neighbours (Lv 2015, III.2.2), over dense or sparse surveys.

    x = sum of w_k * p_k over the K nearest references, at positions p_k    (III.3)
    w_k is proportional to d_k ** -alpha (III.4), or to exp(-alpha * d_k)    (III.5)

d_k is the distance in dB between the scan and reference k.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.site.survey import Survey

# III.4 divides by zero on an exact match; at this distance in dB the match takes all the weight.
EXACT_MATCH = 1e-9
# Distances held at once.
_BLOCK = 2_000_000
# Where fewer of the anchors than this are heard, an index by anchor beats a full matrix.
_SPARSE_SHARE = 0.25


@dataclass(frozen=True)
class WknnParameters(Parameters):
    prefix: ClassVar[str] = "wknn"
    neighbours: int = parameter(3, "Reference points averaged into a fix (K).", minimum=1)
    weights: str = parameter(
        "inverse", "How weight falls with RSSI distance.", choices=("inverse", "exponential")
    )
    exponent: float = parameter(
        2.0,
        "How fast weight falls (alpha); 0 weighs all alike.",
        minimum=0.0,
        maximum=20.0,
        unit="1",
    )
    metric: str = parameter(
        "euclidean", "The distance between scans.", choices=("euclidean", "manhattan")
    )
    unheard_rssi: float = parameter(
        -100.0, "The level in dBm given to an anchor that is not heard.", minimum=-200, maximum=0
    )
    average_repeats: bool = parameter(
        False, "Make one reference point of all the scans at one place, rather than one of each."
    )
    bounds: str = parameter(
        "position",
        "Make a fix's box from a bound on its position, or from a bound on each reading.",
        choices=("position", "rssi"),
    )
    position_bound: float = parameter(
        0.0, "Half the side of a fix's box in metres; 0 measures it on the survey.", minimum=0.0
    )
    rssi_bound: float = parameter(
        3.0, "Largest error of a reading in dB, for bounds = rssi.", minimum=0.0, maximum=100.0
    )


@dataclass(frozen=True, eq=False)
class Neighbours:
    """For each of N scans, its K nearest references from the nearest on. Shapes are (N, K)."""

    indices: Array
    distances: Array
    weights: Array

    def mean(self, labels: Array) -> Array:
        """The weighted mean of one row of numbers for each reference (III.3, V.14)."""
        return np.asarray((self.weights[..., None] * labels[self.indices]).sum(axis=1))

    def vote(self, labels: Array) -> Array:
        """The label with the most weight."""
        found = labels[self.indices]
        support = ((found[:, :, None] == found[:, None, :]) * self.weights[:, None, :]).sum(axis=2)
        return np.asarray(found[np.arange(len(found)), support.argmax(axis=1)])


class Wknn:
    """Searches `references`, each scan of which is one reference point."""

    def __init__(self, references: Survey, parameters: WknnParameters | None = None) -> None:
        if not len(references):
            raise InputError("the survey has no scans to compare with")
        self.references = references
        self.parameters = parameters = parameters or WknnParameters()
        self._columns = {name: column for column, name in enumerate(references.anchors)}
        self._power = 2 if parameters.metric == "euclidean" else 1
        self._matrix: Array | None = None
        if len(references.rssi) >= _SPARSE_SHARE * len(references) * len(references.anchors):
            self._matrix = self.levels(references)
            return
        from scipy.sparse import csr_matrix

        levels, rows = references.rssi.astype(float) - parameters.unheard_rssi, references.rows()
        shape = len(references.anchors), len(references)
        self._by_anchor = csr_matrix((levels, (references.columns, rows)), shape)
        self._sizes = np.bincount(rows, np.abs(levels) ** self._power, len(references))

    def gather(self, scans: Sequence[Scan]) -> Survey:
        """Live scans in the batch form, without the anchors that the references lack."""
        names = [name for scan in scans for name in scan.anchors]
        columns = np.array([self._columns.get(name, -1) for name in names], np.intp)
        known = columns >= 0
        ends = np.cumsum([0, *(len(scan.anchors) for scan in scans)])
        offsets = np.concatenate([[0], np.cumsum(known)])[ends]
        rssi = np.concatenate([scan.rssi for scan in scans])
        return Survey(self.references.anchors, offsets, columns[known], rssi[known])

    def levels(self, scans: Survey) -> Array:
        """dB above the level of an unheard anchor, in the references' columns."""
        columns = scans.columns
        if scans.anchors is not self.references.anchors:
            columns = np.array([self._columns.get(a, -1) for a in scans.anchors], np.intp)[columns]
        matrix = np.zeros((len(scans), len(self._columns) + 1))  # the last takes unknown anchors
        matrix[scans.rows(), columns] = scans.rssi.astype(float) - self.parameters.unheard_rssi
        return matrix[:, :-1]

    def distances(self, scans: Survey) -> Array:
        """From each scan to each reference, in dB."""
        levels = self.levels(scans)
        if self._matrix is None:
            sums = np.array([self._sparse_sums(row) for row in levels])
            return np.asarray(np.maximum(sums, 0.0) ** (1 / self._power))
        from scipy.spatial.distance import cdist

        metric = "euclidean" if self._power == 2 else "cityblock"
        return np.asarray(cdist(levels, self._matrix, metric))

    def nearest(self, distances: Array) -> Neighbours:
        """The K smallest of each row, with the weights of III.4 or III.5."""
        count = min(self.parameters.neighbours, distances.shape[1])
        rows = np.arange(len(distances))[:, None]
        indices = np.argpartition(distances, count - 1, axis=1)[:, :count]
        indices = indices[rows, np.argsort(distances[rows, indices], axis=1, kind="stable")]
        found = distances[rows, indices]
        cost = found
        if self.parameters.weights == "inverse":
            cost = np.log(np.maximum(found, EXACT_MATCH))
        weights = np.exp(-self.parameters.exponent * (cost - cost[:, :1]))
        return Neighbours(indices, found, weights / weights.sum(axis=1, keepdims=True))

    def neighbours(self, scans: Survey) -> Neighbours:
        """For one scan or more, in blocks that bound the memory."""
        step = max(1, _BLOCK // max(len(self.references), len(self._columns)))
        if len(scans) <= step:
            return self.nearest(self.distances(scans))
        blocks = np.split(np.arange(len(scans)), np.arange(step, len(scans), step))
        parts = [self.nearest(self.distances(scans.subset(block))) for block in blocks]
        return Neighbours(
            np.concatenate([part.indices for part in parts]),
            np.concatenate([part.distances for part in parts]),
            np.concatenate([part.weights for part in parts]),
        )

    def locate(self, scans: Survey) -> Array:
        """A position for each scan (III.3)."""
        if self.references.positions is None:
            raise InputError("the survey has no positions")
        return self.neighbours(scans).mean(self.references.positions)

    def _sparse_sums(self, levels: Array) -> Array:
        """Takes the two scans as sharing no anchor, then corrects for those that they do share."""
        heard = np.flatnonzero(levels)
        ours, theirs = levels[heard], self._by_anchor[heard]
        sums = self._sizes + (np.abs(ours) ** self._power).sum()
        if self._power == 2:
            return np.asarray(sums - 2 * (theirs.T @ ours))
        ours = np.repeat(ours, np.diff(theirs.indptr))
        shared = np.abs(ours - theirs.data) - np.abs(ours) - np.abs(theirs.data)
        return np.asarray(sums + np.bincount(theirs.indices, shared, len(sums)))
