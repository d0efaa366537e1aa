"""Loop closures: pairs of nodes whose fingerprints are alike, and how far apart that makes them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, diags

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.site.matching.neighbours import powered
from wsn_localization.site.survey import Survey

# A closure's error is Student's t, whose scale is this share of the distance that it suggests.
ERROR, FREEDOM = 0.7, 4.0
_POWER = 2.0
# A cached reading's weight fades with this time constant, in seconds.
_FADING = 4.0
_MATCHES = 5
# Every fingerprint is compared with at most this many, which keeps the cost linear.
_MOST_REFERENCES = 3000
_BLOCK = 512
# A leg can close a loop with itself after this many metres.
_SHORTEST_LOOP = 20.0
# Dead reckoning is taken as exact over this many metres.
_TRUSTED_WAY = 40.0
_FEWEST_PAIRS = 30
_BINS = 12
# The closures of a stretch this many times their usual distance long count as one.
_STRETCH = 1.5


@dataclass(frozen=True)
class Closures:
    """Nodes `first` and `second` should be about `distance` apart. Neighbouring closures repeat
    each other's errors, so each counts only with its `weight`."""

    first: Array
    second: Array
    distance: Array
    weight: Array
    # The nodes that could have been chosen as `second`.
    references: Array

    def __len__(self) -> int:
        return len(self.first)

    def repulsion(self, nodes: Nodes, points: Array) -> Array:
        """The force on each node that keeps the closures from shrinking the walks.

        A fingerprint picks its match among the nodes around it, so a match at some distance is no
        fault. As in stochastic neighbour embedding (Hinton and Roweis 2002) its likelihood is

            P(j | i) = k(p_i - p_j) / sum_l k(p_i - p_l)

        The closures' terms are the numerator, and this is the gradient of the denominator.
        """
        asking, which = np.unique(self.first, return_inverse=True)
        error = ERROR * np.bincount(which, self.distance) / np.bincount(which)
        weight = np.bincount(which, self.weight)
        force = np.zeros(len(points), complex)
        centred = (points - points.mean()).astype(np.complex64)
        for start in range(0, len(asking), _BLOCK):
            block = slice(start, start + _BLOCK)
            apart = centred[asking[block], None] - centred[self.references]
            near = 1 / (np.float32(FREEDOM * error[block, None] ** 2) + np.abs(apart) ** 2)
            chance = near * near * near * _may_match(nodes, asking[block], self.references)
            chance *= weight[block, None] / (chance.sum(axis=1, keepdims=True) + 1e-30)
            pushes = (FREEDOM + 2) * chance * near * apart
            force[asking[block]] += pushes.sum(axis=1)
            force[self.references] -= pushes.sum(axis=0)
        return force


def find_closures(nodes: Nodes, survey: Survey, scan_legs: Array) -> Closures:
    """`survey` holds the legs' scans with their own times, and `scan_legs` the leg of each."""
    nobody, nothing = np.zeros(0, np.intp), np.zeros(0)
    none = Closures(nobody, nobody, nothing, nothing, nobody)
    if not len(survey):
        return none
    owners, prints = _fingerprints(nodes, survey, scan_legs)
    curve = _distance_curve(nodes, owners, prints)
    if curve is None:
        return none
    chosen = np.random.default_rng(0).permutation(len(owners))[:_MOST_REFERENCES]
    first, second, likeness = _best_matches(nodes, owners, prints, chosen)
    if not len(first):
        return none
    distance = np.interp(likeness, *curve)
    length = _STRETCH * max(float(np.median(distance)), 1.0)
    weight = np.minimum(nodes.shares(first, length), nodes.shares(second, length))
    # The curve says nothing of pairs that are less alike than most of those it was drawn from.
    kept = likeness > np.median(curve[0])
    return Closures(first[kept], second[kept], distance[kept], weight[kept], owners[chosen])


def _fingerprints(nodes: Nodes, survey: Survey, scan_legs: Array) -> tuple[Array, csr_matrix]:
    """The nodes that have scans, and for each the sum of those scans, of unit length."""
    ages = np.zeros(len(survey.rssi)) if survey.ages is None else np.nan_to_num(survey.ages)
    rows = survey.rows()
    strength = powered(survey.rssi, _POWER) * np.exp(-np.minimum(ages / _FADING, 20))
    lag = np.bincount(rows, strength**2 * ages) / np.bincount(rows, strength**2)
    times = np.asarray(survey.times) - lag
    bounds = np.searchsorted(scan_legs, np.arange(len(nodes.legs) + 1))
    near = [nodes.near(leg, times[bounds[leg] : bounds[leg + 1]]) for leg in range(len(nodes.legs))]
    owners, owner = np.unique(np.concatenate(near), return_inverse=True)
    sums = csr_matrix((strength, (owner[rows], survey.columns)))
    lengths = np.sqrt(np.asarray(sums.multiply(sums).sum(axis=1)).ravel())
    return owners, (diags(1 / lengths) @ sums).astype(np.float32).tocsr()


def _distance_curve(nodes: Nodes, owners: Array, prints: csr_matrix) -> tuple[Array, Array] | None:
    """Rising cosines, and the usual distance at each, from pairs a short way apart on one leg."""
    generator = np.random.default_rng(0)
    first = generator.integers(len(owners), size=6000)
    along = nodes.along[owners]
    ahead = along[first] + _TRUSTED_WAY * generator.random(len(first)) ** 2
    second = np.minimum(np.searchsorted(along, ahead, "right"), len(owners) - 1)
    kept = (second > first) & (along[second] - along[first] < _TRUSTED_WAY)
    first, second = np.unique([first[kept], second[kept]], axis=1)
    if len(first) < _FEWEST_PAIRS:
        return None
    likeness = np.asarray(prints[first].multiply(prints[second]).sum(axis=1)).ravel()
    distance = np.abs(nodes.track[owners[first]] - nodes.track[owners[second]])
    bins = np.array_split(np.argsort(likeness), min(_BINS, len(first) // 10))
    usual = np.minimum.accumulate([np.sqrt(np.mean(distance[part] ** 2)) for part in bins])
    return np.array([np.median(likeness[part]) for part in bins]), np.maximum(usual, 0.5)


def _best_matches(
    nodes: Nodes, owners: Array, prints: csr_matrix, chosen: Array
) -> tuple[Array, Array, Array]:
    references, table = owners[chosen], prints[chosen].T.tocsr()
    count = min(_MATCHES, len(chosen))
    found = []
    for start in range(0, len(owners), _BLOCK):
        asking = owners[start : start + _BLOCK]
        cosines = (prints[start : start + _BLOCK] @ table).toarray()
        cosines *= _may_match(nodes, asking, references)
        best = np.argpartition(-cosines, count - 1, axis=1)[:, :count]
        likeness = np.take_along_axis(cosines, best, axis=1).ravel()
        found.append((np.repeat(asking, count), references[best].ravel(), likeness))
    first, second, likeness = map(np.concatenate, zip(*found, strict=True))
    return first[likeness > 0], second[likeness > 0], likeness[likeness > 0]


def _may_match(nodes: Nodes, asking: Array, references: Array) -> Array:
    """Shape (asking, references): on one floor, and not just neighbours on one leg."""
    apart = np.abs(nodes.along[asking, None] - nodes.along[references]) >= _SHORTEST_LOOP
    return np.asarray(apart & (nodes.floors[asking, None] == nodes.floors[references]))
