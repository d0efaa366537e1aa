"""The demo's stand-in for Nav2: a route over the map, and a laser that keeps it off the walls."""

import cmath
import math

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.simulation.driving import BEAMS, LASER_REACH
from wsn_localization.simulation.route import Route
from wsn_localization.simulation.scenario import Scenario

# Nav2's stock goal tolerance, in metres.
GOAL_TOLERANCE = 0.25
_SPEED, _TURN_RATE = 0.6, 1.2
# The robot heads for the point this many metres along its route.
_LOOKAHEAD = 1.5
# Metres to keep beyond the robot's radius, and the free way that makes a direction worth taking.
_MARGIN, _OPENING = 0.05, 1.0
# A change of direction costs this share of the same detour, which keeps the robot from dithering.
_INERTIA = 0.6
_WAVE_GOALS = 4


def goals_of(scenario: Scenario) -> list[complex]:
    """The ends of the route's legs, or points along the waves."""
    if isinstance(scenario.path, Route):
        return [complex(*leg[-1][:2]) for leg in scenario.path.legs]
    path = scenario.path.build(np.random.default_rng(scenario.seed))
    points = path.at(path.period * np.arange(1, _WAVE_GOALS + 1) / _WAVE_GOALS).position
    return [complex(x, y) for x, y, _ in points]


class Pilot:
    """Drives to one goal. It knows the map, as Nav2 does, and never the true pose."""

    def __init__(self, scenario: Scenario, goal: complex) -> None:
        self.goal, self._width = goal, scenario.robot.radius + _MARGIN
        self._map = scenario.plan.free_space
        if self._map:
            self._next = _next_cells(self._map.free, self._map.resolution, self._cell(goal))

    def command(self, place: complex, yaw: float | None, laser: Array) -> tuple[float, float]:
        """A speed and a rate of turn. With no heading, it drives on to find one."""
        aim = (
            complex(_OPENING)
            if yaw is None
            else (self._carrot(place) - place) * cmath.rect(1, -yaw)
        )
        free = self._free_ways(laser)
        is_open = free >= min(abs(aim), _OPENING, free.max())
        detours = np.abs(wrap_angle(BEAMS - cmath.phase(aim))) + _INERTIA * np.abs(BEAMS)
        bearing = float(BEAMS[np.where(is_open, detours, np.inf).argmin()])
        room = min(free[np.abs(BEAMS).argmin()], abs(aim) + GOAL_TOLERANCE)
        speed = min(_SPEED, room) * max(1 - abs(bearing), 0.0)
        return float(speed), max(-_TURN_RATE, min(2.5 * bearing, _TURN_RATE))

    def _free_ways(self, laser: Array) -> Array:
        """How far the robot's disc can go along each beam."""
        hits = np.minimum(laser, LASER_REACH) * np.exp(1j * (BEAMS - BEAMS[:, None]))
        depth = np.sqrt(np.maximum(self._width**2 - hits.imag**2, 0.0))
        blocks = (depth > 0) & (hits.real > 0)
        ways = (hits.real - depth).min(axis=1, where=blocks, initial=LASER_REACH)
        return np.asarray(np.maximum(ways, 0.0))

    def _carrot(self, place: complex) -> complex:
        if not self._map:
            return self.goal
        cell, size = self._cell(place), self._map.resolution
        for _ in range(round(_LOOKAHEAD / size)):
            if (cell := self._next[cell]) < 0:
                return self.goal
        row, column = divmod(int(cell), self._map.free.shape[1])
        return complex(column + 0.5, row + 0.5) * size

    def _cell(self, place: complex) -> int:
        assert self._map
        row, column = (int(x / self._map.resolution) for x in (place.imag, place.real))
        return int(np.ravel_multi_index((row, column), self._map.free.shape, mode="clip"))


def _next_cells(free: Array, resolution: float, goal: int) -> Array:
    """Each cell's neighbour on the cheapest way to the goal. Cells cost more near a wall."""
    cost = (1 + (0.8 / (distance_transform_edt(free) * resolution + 0.02)) ** 2).ravel()
    cells = np.arange(free.size).reshape(free.shape)
    neighbours = [
        (cells[:, :-1], cells[:, 1:], 1.0),
        (cells[:-1], cells[1:], 1.0),
        (cells[:-1, :-1], cells[1:, 1:], math.sqrt(2)),
        (cells[:-1, 1:], cells[1:, :-1], math.sqrt(2)),
    ]
    edges = [(a.ravel(), b.ravel(), (cost[a] + cost[b]).ravel() * way) for a, b, way in neighbours]
    starts, ends, costs = map(np.concatenate, zip(*edges, strict=True))
    graph = coo_matrix((costs, (starts, ends)), shape=(free.size, free.size))
    return np.asarray(dijkstra(graph, directed=False, indices=goal, return_predecessors=True)[1])
