"""Places recordings that have no marks: their fixes stand in for marks in the walks' graph."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Mark
from wsn_localization.fitting.walks.closures import Closures
from wsn_localization.fitting.walks.evidence import Evidence, NodeRanges
from wsn_localization.fitting.walks.graph import refine
from wsn_localization.fitting.walks.headings import FirstGuess
from wsn_localization.fitting.walks.nodes import Nodes
from wsn_localization.fitting.walks.walk import Leg, Walk, times_of
from wsn_localization.fitting.walks.walls import Walls
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning

# A scan is on the floor that most of the scans this near to it in the recording name.
_FLOOR_VOTES = 4
# Without motion input, the fixes show their pace over this many seconds.
_PACE_TIME = 10.0
_LEAST_DIFFUSION = 0.001
# A first heading is fitted over a way of this many errors of a fix.
_HEADING_REACH = 8.0
# The share of the fixes' variance that no path averages out, since it is the map's.
_MAP_SHARE = 0.15


@dataclass(frozen=True)
class Placed:
    """Each scan's position, floor and variance along one axis, which is infinite if unknown."""

    positions: Array
    floors: Array
    variances: Array

    @classmethod
    def nowhere(cls, scans: int, dimensions: int) -> "Placed":
        return cls(np.zeros((scans, dimensions)), np.zeros(scans, int), np.full(scans, np.inf))

    @property
    def known(self) -> Array:
        return np.isfinite(self.variances)

    def of(self, scans: Array) -> "Placed":
        return Placed(self.positions[scans], self.floors[scans], self.variances[scans])

    def put(self, scans: Array, other: "Placed") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[scans] = values


def fixes_of(locator: Locator, scans: Survey) -> Placed:
    """Each scan by itself. `scans` is in the locator's columns."""
    fixes = Placed.nowhere(len(scans), locator.cells.centres.shape[1])
    heard, first = np.flatnonzero(np.diff(scans.offsets)), 0
    for found in map(locator.locate, chunks(scans.subset(heard))):
        variances = locator.widened(found, found.unknown)[:, :2, :2].trace(0, 1, 2) / 2
        own = heard[first : first + len(variances)]
        fixes.put(own, Placed(found.positions, found.floors, variances))
        first += len(own)
    return fixes


def paths_through(fixes: Placed, walks: Sequence[Walk], site: Site, lacking: float = 0.0) -> Placed:
    """`walks` are unbroken, and `fixes` holds their scans one after another.

    The fixes did without the share `lacking` of the readings. What that leaves in doubt is the same
    each time at one place, so only motion input averages it out.
    """
    tuning, first = Tuning.of(site), 0
    stays: list[tuple[Leg, Array]] = []
    for walk in walks:
        own = first + np.arange(len(walk.scans))
        stays += _legs(walk, own, fixes, tuning)
        first += len(own)
    placed = Placed.nowhere(*fixes.positions.shape)
    if not stays:
        return placed
    nodes = Nodes([leg for leg, _ in stays])
    maps = {floor: space for floor in site.floors or [0] if (space := site.map_of(floor))}
    walls, nobody = Walls(maps, nodes.marks, nodes.floors[nodes.marked]), np.zeros(0, np.intp)
    evidence = Evidence(nodes, Closures(*[nobody] * 5), walls, NodeRanges.of(nodes, {}, 0.0, {}))
    layout = refine(evidence, _first_guess(nodes, _HEADING_REACH * tuning.error))
    for index, (leg, scans) in enumerate(stays):
        times, known = times_of(leg.walk.scans), fixes.known[scans]
        points, positions = layout.at(index, times), fixes.positions[scans]
        positions[:, :2] = np.column_stack([points.real, points.imag])
        if positions.shape[1] == 3:
            positions[:, 2] = np.interp(times, times[known], positions[known, 2])
        variances = nodes.between(index, times, layout.errors) ** 2
        share = _MAP_SHARE if leg.walk.motions else max(_MAP_SHARE, lacking)
        variances += share * np.median(fixes.variances[scans[known]])
        placed.put(scans, Placed(positions, np.full(len(scans), leg.floor), variances))
    return placed


def _legs(walk: Walk, scans: Array, fixes: Placed, tuning: Tuning) -> list[tuple[Leg, Array]]:
    """A leg for each stay on one floor, with the numbers of its scans."""
    times, known = times_of(walk.scans), np.flatnonzero(fixes.known[scans])
    if not len(known):
        return []
    storeys, floors = np.unique(fixes.floors[scans[known]], return_inverse=True)
    votes = np.cumsum(
        np.pad(np.eye(len(storeys))[floors], ((_FLOOR_VOTES + 1, _FLOOR_VOTES), (0, 0))), 0
    )
    voted = (votes[2 * _FLOOR_VOTES + 1 :] - votes[: len(known)]).argmax(axis=1)
    legs = []
    for stay in np.split(np.arange(len(known)), np.flatnonzero(np.diff(voted)) + 1):
        marked = known[stay[floors[stay] == voted[stay]]]
        marked = marked[np.unique(times[marked], return_index=True)[1]]
        if len(marked) < 2:
            continue
        at, points = times[marked], fixes.positions[scans[marked]]
        part, floor = walk.between(at[0], at[-1]), int(storeys[voted[stay[0]]])
        leg = Leg(0, part, floor, tuple(map(Mark, at.tolist(), points)))
        if part.motions:
            moments, track = leg.track()
            along = np.interp(at, moments, np.append(0, np.abs(np.diff(track)).cumsum()))
            along /= tuning.persistence_length
        else:
            leg = replace(leg, diffusion=_diffusion(at, points))
            along = (at - at[0]) * leg.diffusion / tuning.persistence_length**2
        # Fixes that are taken close together share a part of their error.
        sharing = along.searchsorted(along + 1) - along.searchsorted(along - 1)
        errors = np.sqrt((1 + tuning.persistence * (sharing - 1)) * fixes.variances[scans[marked]])
        leg = replace(leg, mark_errors=dict(zip(at.tolist(), errors.tolist(), strict=True)))
        legs.append((leg, scans[(at[0] <= times) & (times <= at[-1])]))
    return legs


def _diffusion(times: Array, points: Array) -> float:
    """In m² a second. It holds the fixes' noise too, and so errs towards smoothing less."""
    later = np.minimum(times.searchsorted(times[:-1] + _PACE_TIME), len(times) - 1)
    squares = np.square(points[later, :2] - points[:-1, :2]).mean(axis=1)
    return max(float(np.median(squares) / np.median(times[later] - times[:-1])), _LEAST_DIFFUSION)


def _first_guess(nodes: Nodes, reach: float) -> FirstGuess:
    """About each node, the dead reckoning is turned and shifted to fit the fixes (Procrustes)."""
    from scipy.ndimage import gaussian_filter1d

    points, headings = np.zeros(len(nodes), complex), np.zeros(len(nodes))
    turns = np.zeros(len(nodes.legs), complex)
    for leg in range(len(nodes.legs)):
        own, part = nodes.leg[nodes.marked] == leg, nodes.of(leg)
        track, marks = nodes.track[nodes.marked[own]], nodes.marks[own]
        middle, way, weights = marks.mean(), nodes.way[part] / reach, nodes.mark_errors[own] ** -2
        terms = weights * [weights**0, track, marks - middle, (marks - middle) * track.conj()]
        sums = np.zeros((int(4 * way[-1]) + 2, 4), complex)
        np.add.at(sums, np.rint(4 * nodes.way[nodes.marked[own]] / reach).astype(int), terms.T)
        sums = gaussian_filter1d(sums, 4.0, axis=0, mode="constant") + 1e-9 * sums.sum(axis=0)
        total, *rest = (np.interp(4 * way, np.arange(len(sums)), column) for column in sums.T)
        reckoned, found, product = (column / total for column in rest)
        turn = product - found * reckoned.conj()
        headings[part], turns[leg] = np.unwrap(np.angle(turn)), turn.mean()
        points[part] = middle + found + np.exp(1j * headings[part]) * (nodes.track[part] - reckoned)
        if nodes.guides[leg] == "wander":
            points[part], headings[part] = (
                np.interp(nodes.times[part], *nodes.legs[leg].marked()),
                0,
            )
    has_compass = nodes.guides == "compass"
    compass = float(np.angle(turns[has_compass].sum())) if has_compass.any() else None
    if compass is not None:
        headings[has_compass[nodes.leg]] = compass
    nothing = np.zeros(len(nodes.legs))
    return FirstGuess(points, headings, nothing, compass, None, nothing > 0, nodes.unmarked)
