"""First guesses for anchors that nobody measured, and for the legs that range to them.

Each leg is grown from its start in its own frame. An anchor joins once the way so far has turned
enough to tell it from its mirror image, and from then on its ranges keep the way from drifting.
Legs are then laid on each other by their common anchors, and on the map by marks and given anchors.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark
from wsn_localization.fitting.walks.closures import find_closures
from wsn_localization.fitting.walks.evidence import RISE, Evidence, NodeRanges
from wsn_localization.fitting.walks.graph import Anchors, Graph
from wsn_localization.fitting.walks.headings import FirstGuess, Sketch
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.fitting.walks.scans import gather
from wsn_localization.fitting.walks.walk import Leg, Walk
from wsn_localization.fitting.walks.walls import Walls
from wsn_localization.models.multilateration import cost, lines_to, locate, mirrored

# A leg grows by this share at a time, from so many nodes on.
_GROWTH, _FIRST_NODES = 0.2, 6
_MOST_RANGES = 48
# A mirror image is ruled out by this many nats. Odometry bends a straight way, so it must also
# have led this many metres across its main direction, at more than this angle's sine.
_EVIDENCE, _ACROSS, _STEEP = 8.0, 0.7, 0.5
# Points tell how a frame is turned once they are this many metres from their centre.
_LEAST_ARM = 0.4
# The deviation of a stand-in for a mark, in metres: at the origin, and anywhere else.
_EXACT, UNMARKED = 1e-3, 100.0


def with_stand_ins(walk: Walk) -> Walk:
    """A walk that has no mark gets one at the start of each stretch, for `sketch_legs` to place."""
    starts = [part.motions[0] for part in walk.unbroken() if part.motions and part.ranges]
    return replace(walk, marks=[Mark(each.t - each.duration, np.zeros(2)) for each in starts])


@dataclass
class _Frame:
    """Legs by their index, and anchors by their name, that share one frame."""

    sketches: dict[int, Sketch]
    anchors: dict[str, complex]

    def move(self, own: Array, onto: Array, turn: complex | None = None) -> None:
        """Rigidly, so that the points `own` come nearest to `onto`, in spite of a wrong one."""
        weights = np.ones(len(own))
        for _ in range(10):
            here, there = (np.average(each, weights=weights) for each in (own, onto))
            by = turn or np.exp(1j * np.angle(weights * (own - here).conj() @ (onto - there)))
            weights = 1 / (np.abs(there + by * (own - here) - onto) + _LEAST_ARM) ** 2
        self.anchors = {name: there + by * (at - here) for name, at in self.anchors.items()}
        self.sketches = {
            k: replace(s, points=there + by * (s.points - here), headings=s.headings + np.angle(by))
            for k, s in self.sketches.items()
        }

    def joins(self, other: "_Frame") -> bool:
        common = [name for name in other.anchors if name in self.anchors]
        own, onto = (np.array([f.anchors[name] for name in common]) for f in (other, self))
        if not _spans(own):
            return False
        other.move(own, onto)
        self.sketches, self.anchors = self.sketches | other.sketches, other.anchors | self.anchors
        return True


def sketch_legs(
    legs: Sequence[Leg], given: Mapping[str, Array], height: float
) -> tuple[list[Leg], dict[int, Sketch], dict[str, complex]]:
    """The legs with their stand-ins placed, the sketches by leg, and the anchors that are new."""
    legs, frames, floors = list(legs), list[_Frame](), home_floors(legs)
    for index, leg in enumerate(legs):
        heard = {name for ranges in leg.walk.ranges for name in ranges.anchors}
        names = sorted(name for name in heard if floors[name] == leg.floor)
        if leg.guide == "line" or not (_is_unmarked(leg) or set(names) - given.keys()):
            continue
        sketch, anchors = _grown(leg, names, height)
        if len(anchors) < 2 and not _is_unmarked(leg):
            continue
        frame = _Frame({index: sketch}, anchors)
        frames = [each for each in frames if not frame.joins(each)] + [frame]
    sketches: dict[int, Sketch] = {}
    guessed: dict[str, complex] = {}
    for frame in sorted(frames, key=lambda each: min(each.sketches)):
        _lay_on_map(frame, legs, given, is_first=not sketches)
        sketches |= frame.sketches
        guessed |= {name: at for name, at in frame.anchors.items() if name not in given}
    return legs, sketches, guessed


def home_floors(legs: Sequence[Leg]) -> dict[str, int | None]:
    """Each anchor is taken to hang on the floor where it answered most."""
    counts = Counter(
        (name, leg.floor) for leg in legs for r in leg.walk.ranges for name in r.anchors
    )
    return dict(key for key, _ in reversed(counts.most_common()))


def _is_unmarked(leg: Leg) -> bool:
    return UNMARKED in leg.mark_errors.values()


def _spans(points: Array) -> bool:
    return len(points) > 1 and bool(np.abs(points - points.mean()).max() > _LEAST_ARM)


def _lay_on_map(frame: _Frame, legs: list[Leg], given: Mapping[str, Array], is_first: bool) -> None:
    pairs = [(at, complex(*given[name][:2])) for name, at in frame.anchors.items() if name in given]
    for index, sketch in frame.sketches.items():
        if not _is_unmarked(legs[index]):
            times, marks = legs[index].marked()
            pairs += zip(sketch.at(times)[0], marks, strict=True)
    first, origin = min(frame.sketches), None
    if not pairs:
        if not (is_first and all(map(_is_unmarked, legs))):
            raise InputError(
                f"{legs[first].walk.name}: it has no mark, and shares too few anchors with the "
                "other walks to be placed by them; add two marks"
            )
        pairs, origin = [(frame.sketches[first].points[0], 0j)], first
    own, onto = np.array(pairs).T
    if _spans(own):
        frame.move(own, onto)
    else:
        # The map takes the axes that the body had at the start.
        start = legs[first].walk.motions[0]
        yaw = frame.sketches[first].headings[0] + start.yaw - start.yaw_change
        frame.move(own, onto, np.exp(-1j * yaw))
        frame.sketches[first] = replace(frame.sketches[first], is_pinned=is_first)
    for index, sketch in frame.sketches.items():
        if _is_unmarked(leg := legs[index]):
            mark = Mark(leg.marks[0].t, np.array([sketch.points[0].real, sketch.points[0].imag]))
            error = _EXACT if index == origin else UNMARKED
            legs[index] = replace(leg, marks=(mark,), mark_errors={mark.t: error})


def _grown(leg: Leg, names: list[str], height: float) -> tuple[Sketch, dict[str, complex]]:
    start = Mark(leg.track()[0][0], np.zeros(2))
    nodes = Nodes([replace(leg, marks=(start,), mark_errors={start.t: _EXACT})])
    ranges = NodeRanges.of(nodes, {}, height, dict.fromkeys(names, 0j))
    closures = find_closures(nodes, *gather([replace(leg.walk, scans=())]))
    evidence = Evidence(nodes, closures, Walls({}, nodes.marks, nodes.floors[:1]), ranges)
    guess = FirstGuess(
        nodes.track, 0 * nodes.way, np.zeros(1), None, 0, np.ones(1, bool), nodes.way
    )
    graph = Graph(evidence, guess)
    state, places, seen = graph.start, np.full(len(names), complex(math.nan)), 0
    while seen < len(nodes) - 1:
        seen = min(seen + max(int(_GROWTH * seen), _FIRST_NODES), len(nodes) - 1)
        sketch, anchors = graph.sketch(state), graph.anchors(state, state)
        for k in range(len(names)):
            is_placed = bool(np.isfinite(places[k]))
            places[k] = _located(sketch, anchors, k, seen, is_placed)
        if np.isfinite(places).any():
            state = graph.grown(state, seen, places)
    solved = graph.anchors(state, state).places[:, :2] @ (1, 1j)
    found = {name: solved[k] for k, name in enumerate(names) if np.isfinite(places[k])}
    return graph.sketch(state), found


def _located(sketch: Sketch, anchors: Anchors, k: int, seen: int, is_placed: bool) -> complex:
    """Where an anchor is, by the nodes up to `seen`, or NaN while its mirror image fits as well.
    One that is placed stays, unless another place has become clearly better."""
    ranges = anchors.ranges
    own = np.flatnonzero((ranges.anchors == k) & (ranges.nodes <= seen))
    way, own = sketch.points[ranges.nodes[own]], own[:: len(own) // _MOST_RANGES + 1]
    if not has_turned(way):
        return complex(*anchors.places[k, :2]) if is_placed else complex(math.nan)
    at = ranges.nodes[own]
    points = sketch.points[at] + np.exp(1j * sketch.headings[at]) * ranges.offsets[own]
    points = np.column_stack([points.real, points.imag, np.zeros(len(own))])[None]
    lengths = (ranges.ranges[own][None] - anchors.biases[k]) / (1 + anchors.scale)
    found, misses = locate(points, lengths, 0 * lengths + anchors.range_error, np.array([RISE]), 2)
    rival = anchors.places[k][None] if is_placed else mirrored(found, points, lengths == lengths, 2)
    noise = max(1.5 * float(np.median(np.abs(misses))), 0.1)
    lead = (cost((lengths - lines_to(rival, points)[0]) / noise) - cost(misses / noise)).sum()
    is_near = not is_placed and np.linalg.norm(rival - found) < 3 * noise
    if lead > _EVIDENCE or is_near:
        return complex(*found[0, :2])
    return complex(*rival[0, :2]) if is_placed else complex(math.nan)


def has_turned(way: Array) -> bool:
    if len(way) < _FIRST_NODES:
        return False
    steps = np.diff(way) * np.exp(-0.5j * np.angle(np.square(way - way.mean()).sum()))
    across = np.abs(steps.imag)
    return bool(across[across > _STEEP * np.abs(steps)].sum() > _ACROSS)
