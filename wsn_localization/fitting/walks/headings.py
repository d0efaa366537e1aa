"""A first guess of each leg's heading on the map, close enough for Gauss-Newton steps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import i0, softmax

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.walks.closures import ERROR, FREEDOM
from wsn_localization.fitting.walks.evidence import Evidence
from wsn_localization.fitting.walks.nodes import NOISE, Nodes
from wsn_localization.fitting.walks.solver import Term

_TURNS = np.linspace(-np.pi, np.pi, 72, endpoint=False)
_ROUNDS = 4
# Marks tell the heading once they are this many of their own errors apart.
_LEAST_BASELINE = 8.0
# The error of the heading that marks show, in radians.
_SHOWN_ERROR = 0.05
# The heading that a pair of marks shows holds for about this many metres.
_HEADING_REACH = 10.0
# How far dead reckoning strays from a rigid shape, as a share of the way from the mark.
_STRAYING = 0.1
# The same, once a steady drift has been taken out.
_BENT_STRAYING = 0.04
# Drifts are tried in steps that bend a whole leg by this many radians.
_FINEST_BEND, _MOST_DRIFTS = 0.1, 200
# Of passing through a wall beside a mark, in nats. Further away the shape is less sure.
_CROSSING_COST = 3.0
# The spread of a compass between walks in radians, and the share of walks on which it is useless.
_COMPASS_SPREAD, _COMPASS_FAILURES = 0.17, 0.05
# The compass is given up once it makes the evidence this much less likely than chance would.
_LEAST_BAYES_FACTOR = 0.05


@dataclass(frozen=True)
class FirstGuess:
    """Each node's point and the turn from its track to the map, and each leg's drift.

    `compass` is the turn common to all legs that have one, or None. `pinned` is a leg whose axes
    were taken for the map's, as nothing tells how the map is turned, or None.
    """

    points: Array
    headings: Array
    drifts: Array
    compass: float | None
    pinned: int | None
    # For each leg, whether its marks lie far enough apart to tell its heading and its scale.
    spanned: Array
    # For each node, the way from the nearest mark that the guess rests on.
    reach: Array


@dataclass(frozen=True)
class Sketch:
    """A leg as its own ranges and motion shape it. If it `is_pinned`, its axes are the map's."""

    times: Array
    points: Array
    headings: Array
    drift: float
    is_pinned: bool = False

    def at(self, times: Array) -> tuple[Array, Array]:
        return np.interp(times, self.times, self.points), np.interp(
            times, self.times, self.headings
        )


def first_guess(evidence: Evidence, sketches: Mapping[int, Sketch]) -> FirstGuess:
    """Marks turn the legs that have several. Each other leg is tried at every turn about its mark,
    against the walls, the ranges and where the other legs probably are (a mean-field update).
    A leg that has a sketch, by its index, simply follows that."""
    nodes = evidence.nodes
    count = len(nodes.legs)
    drifts = np.array(
        [sketches[k].drift if k in sketches else _drift(evidence, k) for k in range(count)]
    )
    shapes = [
        (*sketches[leg].at(nodes.times[nodes.of(leg)]), True)
        if leg in sketches
        else _shape(nodes, leg, drift)
        for leg, drift in enumerate(drifts)
    ]
    points, headings = (np.concatenate([shape[k] for shape in shapes]) for k in range(2))
    spanned = np.array([shape[2] for shape in shapes])
    turned = spanned.copy()
    first = np.searchsorted(nodes.leg[nodes.marked], nodes.leg)
    pivots, from_pivot = nodes.marks[first], np.abs(nodes.way - nodes.way[nodes.marked[first]])
    reach = np.where(spanned[nodes.leg], nodes.unmarked, from_pivot)
    reach[np.isin(nodes.leg, list(sketches))] = 0.0
    slack = _STRAYING * reach
    arms = points - pivots
    has_compass = nodes.guides == "compass"
    is_tied = turned.any() or has_compass.any() or evidence.walls or len(evidence.ranges.nodes)
    extent = np.abs(nodes.marks - nodes.marks[0]).max()
    pinned = next((leg for leg, sketch in sketches.items() if sketch.is_pinned), None)
    if not is_tied and extent < _LEAST_BASELINE * nodes.mark_errors.max():
        pinned = int(nodes.leg[nodes.way.argmax()])
        turned[pinned] = True
    shown = np.angle(_by_leg(nodes, np.cos(headings)) + 1j * _by_leg(nodes, np.sin(headings)))
    fixed = np.zeros((count, len(_TURNS)))
    if not turned.all():
        fixed = _own_costs(evidence, pivots, arms, slack)
    belief = np.full(fixed.shape, 1 / len(_TURNS))
    for _ in range(_ROUNDS):
        mean = np.where(turned, 1, belief @ np.exp(1j * _TURNS))[nodes.leg]
        unsure = np.hypot(slack, np.abs(arms) * np.sqrt(np.maximum(1 - np.abs(mean) ** 2, 0)))
        costs = fixed.copy()
        if not turned.all():
            costs += _closure_costs(evidence, pivots, arms, pivots + mean * arms, slack, unsure)
        belief = softmax(-costs, axis=1)
        belief[turned] = softmax(np.cos(_TURNS - shown[turned, None]) / _SHOWN_ERROR**2, axis=1)
        compass = _common_turn(belief[has_compass]) if has_compass.any() else None
        if compass is not None:
            belief[has_compass] *= _compass_density(_TURNS - compass)
            belief /= belief.sum(axis=1, keepdims=True)
    turn = np.where(turned, 0.0, _TURNS[belief.argmax(axis=1)])[nodes.leg]
    return FirstGuess(
        pivots + np.exp(1j * turn) * arms, headings + turn, drifts, compass, pinned, spanned, reach
    )


def _drift(evidence: Evidence, leg: int) -> float:
    """The steady turn per metre that best fits the leg to its own marks and its own loops."""
    nodes, closures = evidence.nodes, evidence.closures
    track, way = nodes.track[nodes.of(leg)], nodes.way[nodes.of(leg)]
    prior = NOISE[nodes.guides[leg]].drift
    count = min(int(3 * prior * way[-1] / _FINEST_BEND), _MOST_DRIFTS // 2)
    if not count:
        return 0.0
    drifts = np.linspace(-3 * prior, 3 * prior, 2 * count + 1)
    points = _bent(track, drifts[:, None] * way)
    costs = 0.5 * (drifts / prior) ** 2
    own = (nodes.leg[closures.first] == leg) & (nodes.leg[closures.second] == leg)
    first, second = np.array([closures.first[own], closures.second[own]]) - nodes.starts[leg]
    errors = np.hypot(ERROR * closures.distance[own], _BENT_STRAYING * (way[first] - way[second]))
    loops = Term(points[:, first] - points[:, second], (), errors, FREEDOM, closures.weight[own])
    own = nodes.leg[nodes.marked] == leg
    at = nodes.marked[own] - nodes.starts[leg]
    true, reckoned = np.diff(nodes.marks[own]), np.diff(points[:, at])
    reckoned *= np.exp(1j * np.angle(reckoned.conj() @ true))[:, None]
    errors = nodes.mark_errors[own][1:] + _BENT_STRAYING * np.diff(way[at])
    marks = Term(reckoned - true, (), errors, FREEDOM)
    return float(drifts[np.argmin(costs + loops.loss()[0].sum(1) + marks.loss()[0].sum(1))])


def _bent(track: Array, headings: Array) -> Array:
    """The track from the origin, with each of its moves turned by the heading there."""
    return np.cumsum(np.diff(track, prepend=track[0]) * np.exp(1j * headings), axis=-1)


def _shape(nodes: Nodes, leg: int, drift: float) -> tuple[Array, Array, bool]:
    """The leg's points and headings from its own marks alone, and whether those tell them."""
    own = nodes.leg[nodes.marked] == leg
    at, marks = nodes.marked[own] - nodes.starts[leg], nodes.marks[own]
    track, way = nodes.track[nodes.of(leg)], nodes.way[nodes.of(leg)]
    if nodes.guides[leg] == "line":
        return track, np.zeros(len(way)), True
    track = _bent(track, drift * way)
    baseline = _LEAST_BASELINE * nodes.mark_errors[own].max()
    spaced = np.unique(way[at] // baseline, return_index=True)[1]
    true, reckoned = np.diff(marks[spaced]), np.diff(track[at[spaced]])
    shorter, longer = np.sort(np.abs([true, reckoned]), axis=0)
    useful = shorter > np.maximum(baseline / 2, _STRAYING * np.diff(way[at[spaced]]))
    headings = np.zeros(len(way))
    if useful.any():
        # A wrong mark makes the two lengths differ.
        votes = (np.exp(1j * np.angle(true * reckoned.conj())) * shorter**5)[useful]
        votes /= longer[useful] ** 4
        middles = ((way[at[spaced]][1:] + way[at[spaced]][:-1]) / 2)[useful]
        smoothed = [votes @ np.exp(-np.abs(middles - here) / _HEADING_REACH) for here in middles]
        headings = np.interp(way, middles, np.unwrap(np.angle(smoothed)))
    points = _bent(track, headings)
    held = slice(None if useful.any() else 1)
    points += np.interp(np.arange(len(way)), at[held], (marks - points[at])[held])
    return points, headings + drift * way, bool(useful.any())


def _own_costs(evidence: Evidence, pivots: Array, arms: Array, slack: Array) -> Array:
    """Shape (legs, turns): what walls and ranges say against each turn."""
    nodes, ranges = evidence.nodes, evidence.ranges
    costs, links = [], nodes.links
    for turn in np.exp(1j * _TURNS):
        points = pivots + turn * arms
        cost = evidence.wall_term(points, slack).loss()[0]
        crossed = evidence.walls.crossed(points[links], points[links + 1], nodes.floors[links])
        cost[links] += _CROSSING_COST * crossed / (1 + slack[links])
        excess = ranges.excess(points[ranges.nodes] + turn * ranges.offsets)
        term = Term(excess, (), np.hypot(1.0, slack[ranges.nodes]), 4.0, ranges.weights)
        costs.append(_by_leg(nodes, cost + np.bincount(ranges.nodes, term.loss()[0], len(nodes))))
    return np.transpose(costs)


def _closure_costs(
    evidence: Evidence, pivots: Array, arms: Array, likely: Array, slack: Array, unsure: Array
) -> Array:
    """Shape (legs, turns): what the closures say against each turn, if other legs are at `likely`
    give or take `unsure`."""
    nodes, closures = evidence.nodes, evidence.closures
    costs = np.zeros((len(nodes.legs), len(_TURNS)))
    between_legs = nodes.leg[closures.first] != nodes.leg[closures.second]
    for own, other in ((closures.first, closures.second), (closures.second, closures.first)):
        for index, turn in enumerate(np.exp(1j * _TURNS)):
            apart = pivots[own] + turn * arms[own] - likely[other]
            cost = evidence.closure_term(apart, np.hypot(slack[own], unsure[other])).loss()[0]
            costs[:, index] += np.bincount(nodes.leg[own], cost * between_legs, len(costs))
    return costs


def _common_turn(beliefs: Array) -> float | None:
    """The likeliest turn of the map against the compass. Half of all maps have x pointing east."""
    likelihood = np.log(beliefs @ _compass_density(_TURNS[:, None] - _TURNS)).sum(axis=0)
    likelihood += np.log((1 + _compass_density(_TURNS)) / 2)
    if np.logaddexp.reduce(likelihood) < np.log(_LEAST_BAYES_FACTOR * len(_TURNS)):
        return None
    return float(_TURNS[likelihood.argmax()])


def _compass_density(error: Array) -> Array:
    """Von Mises with outliers, relative to the uniform density."""
    sharpness = _COMPASS_SPREAD**-2
    usual = np.exp(sharpness * np.cos(error)) / i0(sharpness)
    return np.asarray((1 - _COMPASS_FAILURES) * usual + _COMPASS_FAILURES)


def _by_leg(nodes: Nodes, values: Array) -> Array:
    return np.bincount(nodes.leg, values, len(nodes.legs))
