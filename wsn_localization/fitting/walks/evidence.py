"""What says where the nodes are, besides marks and motion: fingerprints, walls and ranges."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.given_ranges import places_of
from wsn_localization.fitting.walks.closures import ERROR, FREEDOM, Closures
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.fitting.walks.solver import Derivatives, Term
from wsn_localization.fitting.walks.walk import times_of
from wsn_localization.fitting.walks.walls import Walls

# How deep in a wall a node may seem to be, in metres.
_WALL_ERROR = 0.6
# Walls count once in so many metres, and so do the ranges to one anchor.
_WALL_STRETCH = 3.0
_RANGE_STRETCH = 2.0
# An anchor that nobody measured is taken to hang about this many metres above the antenna.
RISE = 1.0


@dataclass(frozen=True)
class NodeRanges:
    """At most one range from a node to each anchor, taken `offsets` from the node in the leg's own
    frame. `anchors` index the `names`, the `places` and the `rises`, which are the anchors' heights
    above the walker. The place of an anchor that `is_free` is a guess, to be solved for."""

    nodes: Array
    offsets: Array
    anchors: Array
    ranges: Array
    weights: Array
    names: tuple[str, ...]
    places: Array
    rises: Array
    is_free: Array

    @classmethod
    def of(
        cls, nodes: Nodes, given: Mapping[str, Array], height: float, guessed: Mapping[str, complex]
    ) -> "NodeRanges":
        free = {name: np.array([at.real, at.imag, height + RISE]) for name, at in guessed.items()}
        positions = {**free, **given}
        numbers = {name: number for number, name in enumerate(positions)}
        rows = [np.zeros((0, 5))]
        for index, leg in enumerate(nodes.legs):
            times = times_of(leg.walk.ranges)
            near = nodes.near(index, times)
            offsets = nodes.between(index, times, nodes.track) + nodes.detour(index, times)
            offsets -= nodes.track[near]
            heard = [
                (node, numbers[name], value, offset.real, offset.imag)
                for node, offset, ranges in zip(near, offsets, leg.walk.ranges, strict=True)
                for name, value in zip(ranges.anchors, ranges.ranges, strict=True)
                if name in numbers and leg.guide != "line"
            ]
            rows.append(np.reshape(heard, (-1, 5)))
        table = np.concatenate(rows)
        table = table[np.lexsort(table.T[2::-1])]
        _, first, counts = np.unique(table[:, :2], axis=0, return_index=True, return_counts=True)
        table = table[first + (counts - 1) // 2]
        at, anchors = table[:, :2].T.astype(np.intp)
        places, weights = places_of(positions), np.ones(len(at))
        for anchor in np.unique(anchors):
            weights[anchors == anchor] = nodes.shares(at[anchors == anchor], _RANGE_STRETCH)
        return cls(
            at,
            table[:, 3:] @ (1, 1j),
            anchors,
            table[:, 2],
            weights,
            tuple(positions),
            places[:, :2] @ (1, 1j),
            np.nan_to_num(places[:, 2] - height),
            np.array([name not in given for name in positions], bool),
        )

    def excess(self, points: Array) -> Array:
        """By how much each range exceeds the distance from these points."""
        apart = np.abs(points - self.places[self.anchors])
        return np.asarray(self.ranges - np.hypot(apart, self.rises[self.anchors]))


@dataclass(frozen=True)
class Evidence:
    nodes: Nodes
    closures: Closures
    walls: Walls
    ranges: NodeRanges

    def closure_term(self, apart: Array, slack: Array | float = 0.0) -> Term:
        """r = p(first) - p(second), which is `apart`, give or take `slack`."""
        closures = self.closures
        return Term(
            apart,
            [*moving(closures.first, 1), *moving(closures.second, -1)],
            np.hypot(ERROR * closures.distance, slack),
            freedom=FREEDOM,
            weight=closures.weight,
            crosses=True,
        )

    def wall_term(self, points: Array, slack: Array | float = 0.0) -> Term:
        """r = max(depth + clearance, 0) at each node, so walls only ever push."""
        nodes = self.nodes
        spacing = nodes.noise("spacing")[nodes.leg]
        depth = self.walls.depth(points, nodes.floors) + nodes.noise("clearance")[nodes.leg]
        inside = np.flatnonzero((depth > 0) & (nodes.guides != "line")[nodes.leg])
        slope = np.zeros(len(points), complex)
        slope[inside] = self.walls.slope(points[inside], nodes.floors[inside])
        return Term(
            np.maximum(depth, 0),
            along(np.arange(len(points)), slope),
            np.hypot(_WALL_ERROR, slack),
            freedom=4.0,
            weight=spacing / _WALL_STRETCH,
        )


def moving(nodes: Array, sign: int) -> Derivatives:
    """The derivatives of a residual that holds these nodes' points, by their x and y."""
    return [(3 * nodes, sign), (3 * nodes + 1, sign * 1j)]


def along(nodes: Array, slope: Array) -> Derivatives:
    """A gradient in the plane, as derivatives by the x and the y of these nodes."""
    return [(3 * nodes, slope.real), (3 * nodes + 1, slope.imag)]
