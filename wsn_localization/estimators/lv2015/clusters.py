"""Cluster heads, each with its own part of the survey (Lv 2015, IV.2 and IV.3.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Bounds, Fix, LocalFix
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.site.needs import require_survey
from wsn_localization.site.site import Site


@dataclass(frozen=True)
class ClusterParameters(Parameters):
    prefix: ClassVar[str] = "clusters"
    count: int = parameter(4, "Number of heads, where none are named.", minimum=1, maximum=64)
    heads: str = parameter(
        "", "The anchors that are heads, separated by commas; empty splits the survey evenly."
    )
    timeout: float = parameter(
        1.0, "Seconds of scans that a head waits for another before going on alone.", minimum=0.0
    )

    @property
    def head_anchors(self) -> tuple[str, ...]:
        return tuple(filter(None, map(canonical_anchor, self.heads.split(","))))

    @property
    def head_count(self) -> int:
        return len(self.head_anchors) or self.count


def submap(site: Site, head: int, parameters: ClusterParameters) -> Site:
    """The site as one head knows it."""
    require_survey(site, "method clusters")
    positions = site.survey.positions
    if positions is None:
        raise InputError("method clusters needs a survey with positions")
    if parameters.head_anchors:
        cluster = _nearest_head(site, positions, parameters.head_anchors)
    else:
        places, place = np.unique(positions[:, :2], axis=0, return_inverse=True)
        cluster = _split(places, parameters.count)[place.ravel()]
    if not (cluster == head).any():
        raise InputError(f"cluster head {head} has no survey scans; use fewer heads")
    return Site(site.survey.subset(cluster == head), zones=site.zones)


def _nearest_head(site: Site, positions: Array, heads: tuple[str, ...]) -> Array:
    """By distance where every head's place is known, else by which is heard best."""
    if all(head in site.anchor_positions for head in heads):
        places = np.array([site.anchor_positions[head][:2] for head in heads])
        return np.asarray(np.linalg.norm(positions[:, None, :2] - places, axis=2).argmin(axis=1))
    survey, levels = site.survey, np.full((len(positions), len(heads)), -np.inf)
    for index, head in enumerate(heads):
        if head not in site.anchor_columns:
            raise InputError(f"clusters.heads names {head!r}, which the survey never heard")
        heard = survey.columns == site.anchor_columns[head]
        levels[survey.rows()[heard], index] = survey.rssi[heard]
    return np.asarray(levels.argmax(axis=1))


def _split(places: Array, count: int) -> Array:
    """Cuts across the longer side, again and again, into parts with equal numbers of places."""
    cluster = np.zeros(len(places), np.intp)
    if count > 1 and len(places):
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
        first, second = np.split(order, [len(places) * (count // 2) // count])
        cluster[first] = _split(places[first], count // 2)
        cluster[second] = _split(places[second], count - count // 2) + count // 2
    return cluster


def head_weights(head_rssi: Array) -> Array:
    """lambda_c = exp(rssi_c) / sum of exp(rssi_u) (IV.6), along the last axis."""
    weights = np.exp(head_rssi - head_rssi.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def combined(own: Fix, local_fixes: Sequence[LocalFix]) -> Fix:
    """The nearest head's fix, moved to the weighted mean of all the heads' estimates."""
    weights = head_weights(np.array([local.head_rssi for local in local_fixes]))
    position = weights @ np.array([local.position for local in local_fixes])  # IV.7
    covariance = np.tensordot(weights, np.array([local.covariance for local in local_fixes]), 1)
    shift = position - own.position
    bounds = own.bounds and Bounds(own.bounds.low + shift, own.bounds.high + shift)
    return replace(own, position=position, covariance=covariance, bounds=bounds)
