"""All walks as one least-squares problem (a pose graph; docs/guides/walks.md has the equations)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.fitting.walks.evidence import RISE, Evidence, NodeRanges, along, moving
from wsn_localization.fitting.walks.headings import FirstGuess, Sketch, first_guess
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.fitting.walks.solver import Term, deviations, minimise

# A compass errs by an offset for the whole leg, and by a part that fades over this many metres.
_COMPASS_OFFSET, _COMPASS_WANDER, _COMPASS_MEMORY = 0.1, 0.13, 15.0
# Of the logarithms of the common scales of steps, of wheels and of lines.
_COMMON_SCALES = np.array([0.2, 0.05, 1e-4])
# Closures and walls both favour a walk that is too short. So the common scale of steps is held
# more firmly where neither marks nor ranges measure it.
_UNMEASURED_STEP_SCALE = 0.03
# Their errors also last longer than their terms allow for, so they count less in the deviations.
_CLOSURE_TRUST, _WALL_TRUST = 0.4, 0.05
# How far the first guess of the common compass offset, and of a heading, may be off in radians.
_COMMON_COMPASS, _UNKNOWN_HEADING = 0.2, 1.0
# The priors of the ranges' common offset, in metres, and of their scale.
_KIT_ERRORS = np.array([1.0, 0.04])
_LEAST_RANGE_ERROR = 0.05
# A range that is too long may have been blocked, so its error is up to so many times as wide.
_BLOCKED_FACTOR = 4.0
# Even a standstill is as unsure as a move of this many metres.
_SHORTEST_LINK = 0.05
# A walker with no motion input strays from the straight line by this share of the way to a mark.
_LINE_STRAYING = 0.2
_HORIZON_STEP, _MOST_HORIZONS = 8.0, 40
# Bending a leg from one mark to the next usually costs this much. Where most such stretches cost
# more, the motion is noisier than thought, by up to this factor.
_USUAL_STRAIN, _FEWEST_INTERVALS, _MOST_LOOSENESS = 1.2, 3, 5.0


@dataclass(frozen=True)
class Anchors:
    """The anchors as solved, in the order of `ranges.names`. `places` holds x, y and the rise, and
    `errors` their deviations. A range is `scale` and `biases` longer than the distance."""

    ranges: NodeRanges
    places: Array
    errors: Array
    biases: Array
    scale: float
    range_error: float


@dataclass(frozen=True)
class Layout:
    """The solution. For each node: its point, the turn from its track to the map, and the point's
    standard deviation along one axis. For each leg: the logarithm of its scale and the offset of
    its compass, each as (value, deviation). `compass` is their common offset, if they have one.
    `pinned` and `spanned` are as in FirstGuess."""

    nodes: Nodes
    points: Array
    headings: Array
    errors: Array
    scales: Array
    offsets: Array
    compass: float | None
    pinned: int | None
    spanned: Array
    anchors: Anchors

    @property
    def warp(self) -> float:
        """The error of the survey's positions along one axis, in metres."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def at(self, leg: int, times: Array) -> Array:
        """Where the walker was at these times."""
        nodes = self.nodes
        gain = np.exp(self.scales[leg, 0] + 1j * nodes.between(leg, times, self.headings))
        return np.asarray(nodes.between(leg, times, self.points) + gain * nodes.detour(leg, times))


def lay_out(evidence: Evidence, sketches: Mapping[int, Sketch]) -> Layout:
    graph = Graph(evidence, first_guess(evidence, sketches))
    state = graph.start
    for horizon in graph.horizons():
        graph.look_ahead(horizon)
        state = minimise(graph.terms, state, np.zeros(len(state)), steps=6, convex=True)
        graph.weigh_ranges(state)
    graph.look_ahead(np.inf)
    for convex in (True, True, True, False, False):
        state = minimise(graph.terms, state, graph.repulsion(state), steps=8, convex=convex)
        graph.weigh_ranges(state)
        graph.weigh_motion(state)

    def spread() -> Array:
        *others, walls, closures = graph.terms(state)
        walls, closures = walls.scaled(_WALL_TRUST), closures.scaled(_CLOSURE_TRUST)
        return deviations([*others, walls, closures, graph.gauge(state)], len(state))

    # Where ranges shape the walks, the marks' errors are most of what is left unknown.
    if evidence.ranges.is_free.any():
        graph.weigh_marks(state, spread())
    return graph.layout(state, spread())


def refine(evidence: Evidence, guess: FirstGuess) -> Layout:
    """For legs with so many marks that the guess is close, and with no closures or ranges."""
    graph = Graph(evidence, guess)
    state = graph.start
    for convex in (True, False):
        state = minimise(graph.terms, state, np.zeros(len(state)), steps=6, convex=convex)
    *others, walls, _ = graph.terms(state)
    return graph.layout(state, deviations([*others, walls.scaled(_WALL_TRUST)], len(state)))


class Graph:
    """The state holds x, y and heading for each node; then scale, compass offset and drift for
    each leg; then the common scales, the common compass offset, and the ranges' offset and scale;
    then x, y, rise and delay for each anchor."""

    def __init__(self, evidence: Evidence, guess: FirstGuess) -> None:
        self._evidence, self._guess = evidence, guess
        self._nodes = nodes = evidence.nodes
        legs, anchors = len(nodes.legs), len(evidence.ranges.names)
        bounds = np.cumsum(
            [3 * len(nodes), legs, legs, legs, len(_COMMON_SCALES), 1, 2, 4 * anchors]
        )
        blocks = np.split(np.arange(bounds[-1]), bounds[:-1])
        self._scale, self._offset, self._drift, self._common, self._north, self._kit = blocks[1:-1]
        self._anchor = blocks[-1].reshape(-1, 4)
        self._heading = blocks[0][2::3]
        self._has_compass = (nodes.guides == "compass") & (guess.compass is not None)
        self.range_error, self._blocked, self._looseness = 1.0, 1.0, 1.0
        self._seen, self._mark_errors = np.ones(len(nodes), bool), nodes.mark_errors
        self._common_errors = _COMMON_SCALES.copy()
        if not (guess.spanned[nodes.on_foot].any() or len(evidence.ranges.nodes)):
            self._common_errors[0] = _UNMEASURED_STEP_SCALE
        self.start = np.zeros(bounds[-1])
        self.start[blocks[0]] = np.ravel(
            [guess.points.real, guess.points.imag, guess.headings], "F"
        )
        self.start[self._offset] = np.bincount(nodes.leg, guess.headings) / np.diff(nodes.starts)
        self.start[self._drift] = guess.drifts
        self.start[self._north] = guess.compass or 0.0
        places, rises = evidence.ranges.places, evidence.ranges.rises
        self.start[self._anchor[:, :3]] = np.column_stack([places.real, places.imag, rises])

    def terms(self, state: Array) -> list[Term]:
        evidence, points = self._evidence, self._points(state)
        first, second, seen = evidence.closures.first, evidence.closures.second, self._seen
        return [
            *self._marks(points),
            self._moves(state, points),
            self._turns(state),
            *self._priors(state),
            self._ranges(state).scaled(seen[evidence.ranges.nodes]),
            evidence.wall_term(points).scaled(seen),
            evidence.closure_term(points[first] - points[second]).scaled(
                seen[first] & seen[second]
            ),
        ]

    def horizons(self) -> Array:
        """With no compass the first guess goes wrong far from a mark, where it would meet the wrong
        walls. So the evidence is taken in bit by bit, outwards from the marks."""
        nodes = self._nodes
        drifting = ~self._has_compass & (nodes.guides != "line")
        furthest = self._guess.reach[drifting[nodes.leg]].max(initial=0)
        step = max(_HORIZON_STEP, furthest / _MOST_HORIZONS)
        return np.arange(step, furthest, step)

    def look_ahead(self, horizon: float) -> None:
        self._seen = (self._guess.reach <= horizon) | self._has_compass[self._nodes.leg]

    def repulsion(self, state: Array) -> Array:
        closures, force = self._evidence.closures, np.zeros(len(state))
        pushes = closures.repulsion(self._nodes, self._points(state))
        force[self._heading - 2], force[self._heading - 1] = pushes.real, pushes.imag
        return force

    def weigh_ranges(self, state: Array, among: Array | None = None) -> None:
        """Takes the ranges' noise, and how much walls skew it, from what is left of them."""
        among = self._seen[self._evidence.ranges.nodes] if among is None else among
        if len(excess := self._ranges(state).residual[among]):
            short, long = np.diff(np.quantile(excess, (0.1, 0.5, 0.9))) / 1.28 + 1e-9
            self._blocked = float(np.clip((long / short) ** 2, 1.0, _BLOCKED_FACTOR))
            self.range_error = max(float(short), _LEAST_RANGE_ERROR)

    def weigh_motion(self, state: Array) -> None:
        """Takes the motion's noise from how far the marks bend it."""
        nodes = self._nodes
        strain = self._moves(state, self._points(state)).loss()[0] + self._turns(state).loss()[0]
        ends = np.searchsorted(nodes.links, nodes.marked)
        between = np.diff(np.append(0, np.cumsum(strain))[ends])
        legs = nodes.leg[nodes.marked]
        between = between[(np.diff(legs) == 0) & (nodes.guides != "line")[legs[1:]]]
        if len(between) >= _FEWEST_INTERVALS:
            factor = np.sqrt(np.median(between) / _USUAL_STRAIN)
            self._looseness = float(np.clip(self._looseness * factor, 1.0, _MOST_LOOSENESS))

    def weigh_marks(self, state: Array, spread: Array) -> None:
        """Takes the marks' noise from their misses, over the degrees of freedom that the rest
        leaves them. The usual noise counts as one more mark."""
        nodes, errors = self._nodes, self._mark_errors
        own = errors == nodes.noise("mark")[nodes.leg[nodes.marked]]
        misses = np.abs(self._points(state)[nodes.marked] - nodes.marks) / errors
        spare = np.maximum(2 - np.abs(self._points(spread)[nodes.marked] / errors) ** 2, 0.0)
        factor = np.sqrt((2 + np.square(misses[own]).sum()) / (2 + spare[own].sum()))
        self._mark_errors = np.where(own, factor * errors, errors)

    def gauge(self, state: Array) -> Term:
        """Where the walks define the site's axes, a turn of them all together is no error."""
        arms = self._points(state) - self._nodes.marks[0]
        far = np.atleast_1d(np.abs(arms).argmax())[: int(self._guess.pinned is not None)]
        return Term(np.zeros(len(far)), along(far, 1j * np.exp(1j * np.angle(arms[far]))), 0.01)

    def layout(self, state: Array, spread: Array) -> Layout:
        nodes, both = self._nodes, np.column_stack([state, spread])
        straying = _LINE_STRAYING * nodes.unmarked * (nodes.guides == "line")[nodes.leg]
        return Layout(
            nodes,
            self._points(state),
            state[self._heading],
            np.hypot(np.abs(self._points(spread)) / np.sqrt(2), straying),
            both[self._scale],
            both[self._offset],
            float(wrap_angle(state[self._north[0]])) if self._has_compass.any() else None,
            self._guess.pinned,
            self._guess.spanned,
            self.anchors(state, spread),
        )

    def anchors(self, state: Array, spread: Array) -> Anchors:
        (offset, scale), places, ranges = (
            state[self._kit],
            self._anchor[:, :3],
            self._evidence.ranges,
        )
        biases = offset + state[self._anchor[:, 3]]
        return Anchors(
            ranges, state[places], spread[places], biases, float(scale), self.range_error
        )

    def grown(self, state: Array, seen: int, places: Array) -> Array:
        """A lone leg, solved up to that node with the anchors begun at these places, and
        dead-reckoned from there. The ranges to an anchor whose place is NaN are left out."""
        nodes, ranges, state = self._nodes, self._evidence.ranges, state.copy()
        is_placed, self._seen = np.isfinite(places), np.arange(len(nodes)) <= seen
        state[self._anchor[is_placed, 0]] = places[is_placed].real
        state[self._anchor[is_placed, 1]] = places[is_placed].imag
        is_used = is_placed[ranges.anchors] & self._seen[ranges.nodes]

        def terms(state: Array) -> list[Term]:
            points = self._points(state)
            motion = (self._moves(state, points), self._turns(state))
            return [
                *self._marks(points),
                *(term.part(self._seen[1:]) for term in motion),
                *self._priors(state),
                self._ranges(state).part(is_used),
            ]

        state = minimise(terms, state, np.zeros(len(state)), steps=5, convex=True)
        self.weigh_ranges(state, is_used)
        ahead = self._heading[seen:]
        state[ahead] = state[ahead[0]] + state[self._drift] * (nodes.way[seen:] - nodes.way[seen])
        moves = np.diff(nodes.track[seen:]) * np.exp(state[self._scale] + 1j * state[ahead[1:]])
        points = self._points(state)[seen] + np.cumsum(moves)
        state[ahead[1:] - 2], state[ahead[1:] - 1] = points.real, points.imag
        return state

    def sketch(self, state: Array) -> Sketch:
        drift = float(state[self._drift[0]])
        return Sketch(self._nodes.times, self._points(state), state[self._heading], drift)

    def _points(self, state: Array) -> Array:
        return np.asarray(state[self._heading - 2] + 1j * state[self._heading - 1])

    def _marks(self, points: Array) -> list[Term]:
        """r = p - mark. A mark may be outvoted, unless it is the only one of its leg."""
        nodes = self._nodes
        legs = nodes.leg[nodes.marked]
        alone = np.bincount(legs)[legs] == 1
        misses = points[nodes.marked] - nodes.marks
        return [
            Term(misses[these], moving(nodes.marked[these], 1), self._mark_errors[these], freedom)
            for these, freedom in ((alone, np.inf), (~alone, 6.0))
        ]

    def _moves(self, state: Array, points: Array) -> Term:
        """r = p' - p - exp(scale + i (heading + heading') / 2) (track' - track)"""
        nodes, at = self._nodes, self._nodes.links
        scale, before, after = self._scale[nodes.leg[at]], self._heading[at], self._heading[at + 1]
        gain = np.exp(state[scale] + 0.5j * (state[before] + state[after]))
        move = gain * np.diff(nodes.track)[at]
        derivatives = [*moving(at + 1, 1), *moving(at, -1)]
        return Term(
            np.diff(points)[at] - move,
            [*derivatives, (scale, -move), (before, -0.5j * move), (after, -0.5j * move)],
            self._looseness * nodes.noise("position")[nodes.leg[at]] * np.sqrt(self._lengths()),
        )

    def _turns(self, state: Array) -> Term:
        """r = heading' - kept * heading - (1 - kept) * offset - drift * length

        With a compass, kept = exp(-length / memory). Without one it is 1, and errors add up.
        """
        nodes, at, length = self._nodes, self._nodes.links, self._lengths()
        leg = nodes.leg[at]
        kept = np.where(self._has_compass[leg], np.exp(-length / _COMPASS_MEMORY), 1.0)
        derivatives = [
            (self._heading[at + 1], np.ones(len(at))),
            (self._heading[at], -kept),
            (self._offset[leg], kept - 1),
            (self._drift[leg], -np.diff(nodes.way)[at]),
        ]
        residual = np.sum([state[index] * slope for index, slope in derivatives], axis=0)
        variance = nodes.noise("heading")[leg] ** 2 * length
        variance += nodes.noise("turning")[leg] ** 2 * np.diff(nodes.turned)[at]
        return Term(residual, derivatives, self._looseness * np.sqrt(variance), 6.0)

    def _priors(self, state: Array) -> list[Term]:
        nodes, compass = self._nodes, self._has_compass

        def near(index: Array, deviation: Array | float) -> Term:
            return Term(state[index] - self.start[index], [(index, 1)], deviation)

        def alike(
            index: Array, other: Array, deviation: Array | float, freedom: float = 4.0
        ) -> Term:
            residual = wrap_angle(state[index] - state[other])
            return Term(residual, [(index, 1), (other, -1)], deviation, freedom)

        kind = (nodes.guides == "odometry") + 2 * (nodes.guides == "line")
        first = self._heading[nodes.starts[:-1]]
        is_free, delay = self._evidence.ranges.is_free[:, None], self._anchor[:, 3]
        known = (nodes.guides == "line") | (np.arange(len(first)) == self._guess.pinned)
        return [
            alike(self._scale, self._common[kind], nodes.noise("scale"), 20.0),
            near(self._common, self._common_errors),
            Term(state[self._drift], [(self._drift, 1)], nodes.noise("drift")),
            near(first[~compass], np.where(known, 1e-4, _UNKNOWN_HEADING)[~compass]),
            alike(first[compass], self._offset[compass], _COMPASS_WANDER),
            alike(self._offset[compass], self._north.repeat(compass.sum()), _COMPASS_OFFSET),
            near(self._north, _COMMON_COMPASS),
            near(self._kit, _KIT_ERRORS),
            near(self._anchor[:, :3].ravel(), np.where(is_free, (1e3, 1e3, RISE), 1e-3).ravel()),
            # Delays differ about as much as the ranges err, but some are far off.
            Term(state[delay], [(delay, 1)], self.range_error, 2.0),
        ]

    def _ranges(self, state: Array) -> Term:
        """r = range - (1 + scale) |(p - anchor, rise)| - offset - delay"""
        ranges, (offset, scale) = self._evidence.ranges, self._kit
        x, y, rise, delay = self._anchor[ranges.anchors].T
        arms = np.exp(1j * state[self._heading[ranges.nodes]]) * ranges.offsets
        apart = self._points(state)[ranges.nodes] + arms - state[x] - 1j * state[y]
        distance = np.hypot(np.abs(apart), state[rise]) + 1e-9
        excess = ranges.ranges - (1 + state[scale]) * distance - state[offset] - state[delay]
        slope, each = apart / distance, np.ones(len(x), int)
        derivatives = [
            *along(ranges.nodes, -slope),
            *((x, slope.real), (y, slope.imag), (rise, -state[rise] / distance), (delay, -1)),
            *((offset * each, -1), (scale * each, -distance)),
        ]
        deviation = self.range_error * np.where(excess > 0, self._blocked, 1.0)
        return Term(excess, derivatives, deviation, 3.0, ranges.weights)

    def _lengths(self) -> Array:
        return np.asarray(np.diff(self._nodes.way)[self._nodes.links] + _SHORTEST_LINK)
