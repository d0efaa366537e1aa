"""Places the legs, and sets aside the marks that disagree with everything else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Mark
from wsn_localization.fitting.walks.closures import Closures, find_closures
from wsn_localization.fitting.walks.evidence import Evidence, NodeRanges
from wsn_localization.fitting.walks.graph import Layout, lay_out
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.fitting.walks.scans import gather
from wsn_localization.fitting.walks.sketches import sketch_legs
from wsn_localization.fitting.walks.walk import Leg
from wsn_localization.fitting.walks.walls import Walls
from wsn_localization.site.free_space import FreeSpace

_MOST_ROUNDS = 4
# Two marks can't both be right if they are further apart than this many times the way between
# them, plus so many metres.
_REACH_FACTOR, _REACH_MARGIN = 3.0, 30.0
# A mark is wrong if the solution passes it by more than this many of its standard deviations.
_LARGEST_MISS = 8.0
# The closures within this many metres of a mark speak for it, if there are enough of them.
_NEARBY, _FEWEST_WITNESSES = 6.0, 8
# They outvote it if three in four lie this many times further off than they should.
_LARGEST_EXCESS = 2.0
# With no motion input, a mark is wrong if the way there and back needs this many times the usual
# speed, and more metres a second than anybody walks.
_SPEED_FACTOR, _TOP_SPEED = 3.0, 2.5


@dataclass(frozen=True)
class WrongMark:
    """A mark of walk number `number`, and where `witness` put the walker at its time."""

    number: int
    mark: Mark
    instead: complex
    witness: str


@dataclass(frozen=True)
class Placement:
    layout: Layout
    closures: Closures
    wrong_marks: tuple[WrongMark, ...]


def place(
    legs: Sequence[Leg],
    anchor_positions: Mapping[str, Array],
    maps: Mapping[int, FreeSpace],
    height: float,
    free: bool = False,
) -> Placement:
    """`maps` is by floor, where legs that name no floor are on floor 0. With `free`, anchors of
    unknown place are solved for too."""
    legs, sketches, guessed = (
        sketch_legs(legs, anchor_positions, height) if free else (legs, {}, {})
    )
    nodes = Nodes(legs)
    walls = Walls(maps, nodes.marks, nodes.floors[nodes.marked])
    wrong: list[WrongMark] = []
    doubts = _out_of_reach(nodes)
    for _ in range(_MOST_ROUNDS):
        legs = list(nodes.legs)
        for index, found, error in doubts:
            legs[index] = _without(legs[index], found, error)
            wrong.append(found)
        nodes = Nodes(legs)
        closures = find_closures(nodes, *gather([leg.walk for leg in legs]))
        ranges = NodeRanges.of(nodes, anchor_positions, height, guessed)
        layout = lay_out(Evidence(nodes, closures, walls, ranges), sketches)
        # Of two marks that the motion can't reconcile, only fingerprints tell which one is wrong.
        if not (doubts := _against_fingerprints(layout, closures) or _against_motion(layout)):
            break
    return Placement(layout, closures, tuple(wrong))


# A leg's index, one of its marks, and the standard deviation of the place that is offered instead.
_Doubt = tuple[int, WrongMark, float]


def _out_of_reach(nodes: Nodes) -> list[_Doubt]:
    """Marks so far off that they would wreck the solution before it could outvote them."""
    middle = complex(np.median(nodes.marks.real), np.median(nodes.marks.imag))
    doubts = []
    for index in np.flatnonzero(nodes.guides != "line").tolist():
        leg, own = nodes.legs[index], nodes.leg[nodes.marked] == index
        marks, way = nodes.marks[own], nodes.way[nodes.marked[own]]
        # The mark that is nearest to the middle of all is the least likely to be a wild one.
        sound = np.abs(marks - middle).argmin()
        reach = _REACH_FACTOR * np.abs(way - way[sound]) + _REACH_MARGIN
        missed = np.abs(marks - marks[sound]) > reach
        instead = np.interp(way, way[~missed], marks[~missed])
        doubts += [
            (
                index,
                WrongMark(leg.number, leg.marks[k], instead[k], "the rest of the walk"),
                _NEARBY,
            )
            for k in np.flatnonzero(missed)
        ]
    return doubts


def _against_motion(layout: Layout) -> list[_Doubt]:
    nodes, doubts = layout.nodes, []
    for index, leg in enumerate(nodes.legs):
        times, marks = leg.marked()
        if leg.guide == "line":
            missed, instead = _leaps(times, marks)
            witness = "the marks before and after it"
        else:
            instead, witness = layout.at(index, times), "the rest of the walk"
            errors = nodes.mark_errors[nodes.leg[nodes.marked] == index]
            missed = np.abs(instead - marks) > _LARGEST_MISS * errors
        doubts += [
            (index, WrongMark(leg.number, leg.marks[k], instead[k], witness), _NEARBY)
            for k in np.flatnonzero(missed)
        ]
    return doubts


def _leaps(times: Array, marks: Array) -> tuple[Array, Array]:
    """Which marks the walker can't have reached and left in time, and the points between the
    neighbours of each."""
    missed, instead = np.zeros(len(times), bool), marks.copy()
    if len(times) > 2:
        # Taps are a second late now and then.
        speeds = np.abs(np.diff(marks)) / (np.diff(times) + 1.0)
        share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
        instead[1:-1] = marks[:-2] + share * (marks[2:] - marks[:-2])
        direct = np.abs(marks[2:] - marks[:-2]) / (times[2:] - times[:-2])
        missed[1:-1] = np.minimum(speeds[:-1], speeds[1:]) > np.maximum(
            _SPEED_FACTOR * direct, _TOP_SPEED
        )
    return missed, instead


def _against_fingerprints(layout: Layout, closures: Closures) -> list[_Doubt]:
    """For each leg, the mark whose surroundings sound most clearly like somewhere else."""
    nodes = layout.nodes
    crossing = np.flatnonzero(nodes.leg[closures.first] != nodes.leg[closures.second])
    along = nodes.along[closures.first[crossing]]
    bounds = np.searchsorted(along, nodes.along[nodes.marked, None] + (-_NEARBY, _NEARBY))
    mark_legs = nodes.leg[nodes.marked]
    worst: dict[int, tuple[float, _Doubt]] = {}
    for k in np.flatnonzero(np.diff(bounds, axis=1)[:, 0] >= _FEWEST_WITNESSES):
        own = crossing[slice(*bounds[k])]
        others = closures.second[own]
        points = layout.points[others]
        allowed = closures.distance[own] + layout.errors[others] + _NEARBY / 4
        excess = float(np.quantile(np.abs(points - nodes.marks[k]) / allowed, 0.25))
        centre = complex(np.median(points.real), np.median(points.imag))
        # One other leg is as likely to be the one that is misplaced.
        agreeing = np.abs(points - centre) < 1.5 * allowed
        if agreeing.mean() < 0.6 or len(np.unique(nodes.leg[others[agreeing]])) < 2:
            continue
        index = int(mark_legs[k])
        leg = nodes.legs[index]
        mark = leg.marks[k - np.searchsorted(mark_legs, index)]
        if excess > worst.get(index, (_LARGEST_EXCESS,))[0] and mark.t not in leg.mark_errors:
            found = WrongMark(leg.number, mark, centre, "the fingerprints of other walks")
            worst[index] = excess, (index, found, float(np.median(allowed)))
    return [doubt for _, doubt in worst.values()]


def _without(leg: Leg, wrong: WrongMark, error: float) -> Leg:
    """A leg's last mark is moved instead, and trusted less."""
    marks = [mark for mark in leg.marks if mark is not wrong.mark]
    if marks:
        return leg.with_marks(marks)
    position = np.array(wrong.mark.position, float)
    position[:2] = wrong.instead.real, wrong.instead.imag
    moved = replace(wrong.mark, position=position)
    return replace(leg, marks=(moved,), mark_errors={moved.t: error})
