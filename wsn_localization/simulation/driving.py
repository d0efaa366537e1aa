"""A robot that is moved from outside: by velocity commands, or by another simulator."""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.floor_plan import FloorPlan
from wsn_localization.simulation.paths import States

# Seconds of the past that are kept, for sensors that compare a sample with the one before.
_MEMORY = 10.0
# The bearings of the laser's beams, and its reach in metres.
BEAMS = np.linspace(-math.pi, math.pi, 120, endpoint=False)
LASER_REACH = 12.0


@dataclass(frozen=True)
class Body(Parameters):
    prefix: ClassVar[str] = "robot"
    antenna: tuple[float, ...] = parameter(
        (0.0, 0.0), "How far the radios' antenna is ahead of the base and to its left, in metres."
    )
    radius: float = parameter(
        0.25, "Metres from a wall's middle at which a driven robot stops.", minimum=0.01
    )
    acceleration: float = parameter(
        2.5, "A driven robot's greatest acceleration, in m/s².", minimum=0.001
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.antenna) != 2:
            raise InputError("robot.antenna needs x and y")


class Vehicle:
    """A disc that does as it is told. At a wall it stops, wheels and all, but can still turn."""

    def __init__(self, body: Body, plan: FloorPlan, position: Array, yaw: float) -> None:
        self._body, self._plan = body, plan
        self.position, self.yaw, self._velocity = position, yaw, 0j

    def step(self, seconds: float, velocity: complex, turn_rate: float) -> None:
        """`velocity` is ahead + i left, in the robot's own frame."""
        change, most = velocity - self._velocity, self._body.acceleration * seconds
        self._velocity += change if abs(change) <= most else change * most / abs(change)
        way = self._velocity * seconds * cmath.rect(1, self.yaw + turn_rate * seconds / 2)
        self.yaw = float(wrap_angle(self.yaw + turn_rate * seconds))
        there = self.position.copy()
        there[:2] += way.real, way.imag
        ends = np.array([self.position, there])
        before, after = self._plan.clearance(ends)
        crosses = self._plan.walls_between(ends[:1], ends[1:]).any()
        if after < min(before, self._body.radius) or crosses:
            self._velocity = 0j
        else:
            self.position = there

    def laser(self) -> Array:
        return self._plan.sight(self.position, self.yaw + BEAMS)


class Trace:
    """A path through poses that are told one by one, with a constant velocity in between."""

    period = 0.0

    def __init__(self, position: Array, yaw: float) -> None:
        """The robot has been at rest there until time 0."""
        # Each row: the time; x, y, z and an unwrapped yaw; their two derivatives; the way so far.
        first = np.r_[0.0, position, [0.0] * (3 - len(position)), yaw, np.zeros(9)]
        self._rows = deque([first])

    @property
    def end(self) -> float:
        return float(self._rows[-1][0])

    def extend(self, t: float, position: Array, yaw: float) -> None:
        last, move = self._rows[-1], np.zeros(4)
        move[: len(position)] = position - last[1 : 1 + len(position)]
        move[3], seconds = wrap_angle(yaw - last[4]), t - last[0]
        gain, way = (move / seconds - last[5:9]) / seconds, last[13] + math.hypot(*move[:3])
        while len(self._rows) > 1 and self._rows[1][0] < last[0] - _MEMORY:
            self._rows.popleft()
        self._rows.append(np.r_[t, last[1:5] + move, move / seconds, gain, way])

    def at(self, times: Array) -> States:
        earliest, recent = times.min(), []
        for row in reversed(self._rows):
            recent.append(row)
            if row[0] < earliest:
                break
        rows = np.array(recent[::-1])
        ends = rows[np.minimum(np.searchsorted(rows[:, 0], times), len(rows) - 1)]
        poses = ends[:, 1:5] - (ends[:, :1] - times[:, None]) * ends[:, 5:9]
        yaw = wrap_angle(poses[:, 3])
        return States(poses[:, :3], ends[:, 5:8], ends[:, 9:12], yaw, ends[:, 8], ends[:, 13])
