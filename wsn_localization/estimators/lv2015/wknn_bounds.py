"""A fix's box from a bound on each reading (Lv 2015, III.33 to III.44)."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.lv2015.wknn import EXACT_MATCH, WknnParameters
from wsn_localization.models.intervals import Interval


def weight_intervals(differences: Array, heard: Array, parameters: WknnParameters) -> Interval:
    """Each neighbour's weight, from the (K, anchors) differences between it and the scan.

    An anchor that neither of the two `heard` has no reading, and so no error.
    """
    gaps = abs(Interval.around(differences, 2 * parameters.rssi_bound * heard))
    if parameters.metric == "euclidean":
        cost = gaps.square().sum(axis=1).sqrt()  # III.39
    else:
        cost = gaps.sum(axis=1)  # III.40
    if parameters.weights == "inverse":
        cost = Interval(np.maximum(cost.low, EXACT_MATCH), np.maximum(cost.high, EXACT_MATCH)).log()
    raw: Interval = ((Interval.of(cost.low.min()) - cost) * parameters.exponent).exp()
    # III.41 to III.44 divide by the centres, since a quotient of intervals is too wide to use.
    return (raw / float(raw.centre.sum())) & Interval(np.zeros(1), np.ones(1))


def weighted_box(weights: Interval, positions: Array, origin: Array, spacing: float) -> Interval:
    """III.34 about `origin`. About the map's own, the box would grow with the distance to it.

    Each reference stands for the ground within half a `spacing`. As a mere point it gives boxes
    that bound the noise alone, and miss the target wherever the neighbours don't surround it.
    """
    spread = (weights[:, None] * (positions - origin)).sum(axis=0)
    return spread + Interval.around(origin, spacing / 2)
