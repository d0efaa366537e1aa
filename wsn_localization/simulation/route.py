"""The path of a wheeled robot or a walker: wait, turn on the spot, drive a leg, and again."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.floor_plan import Points
from wsn_localization.simulation.paths import Path, States, in_3d

# Metres between the control points of a leg's spline, which is about the radius of its corners.
_CONTROL_SPACING = 0.6
_LONGEST_LEG = 100_000.0


@dataclass(frozen=True)
class Pace(Parameters):
    prefix: ClassVar[str] = "route"
    speed: float = parameter(0.6, "Cruising speed, in m/s.", minimum=0.001)
    turn_rate: float = parameter(0.9, "Rate of a turn on the spot, in rad/s.", minimum=0.001)
    ramp: float = parameter(
        1.5, "Seconds to reach the speed or the turn rate from rest.", minimum=0.001
    )
    pause: float = parameter(3.0, "Seconds at rest before each leg.", minimum=0.0)


@dataclass(frozen=True)
class Route:
    """Each leg lists the points that follow the end of the one before; corners are rounded.

    A route that does not end at `start` is then driven back.
    """

    start: tuple[float, ...]
    legs: tuple[Points, ...]
    pace: Pace = Pace()

    def __post_init__(self) -> None:
        if not self.legs or not all(self.legs):
            raise InputError("route.legs needs at least one leg, and a point in each")
        points = [self.start, *(point for leg in self.legs for point in leg)]
        if any(len(point) != len(self.start) for point in points):
            raise InputError("route.legs needs as many coordinates as route.start has")
        for a, b in zip(points, points[1:], strict=False):
            if not 0 < math.dist(a[:2], b[:2]) <= math.dist(a, b) < _LONGEST_LEG:
                raise InputError(f"route: {b} must lie beside {a}, within {_LONGEST_LEG:g} m")

    def build(self, rng: np.random.Generator) -> Path:
        return _RoutePath(self)


class _Move:
    """Covers `amount` from rest to rest, with an acceleration that never jumps."""

    def __init__(self, amount: float, top_rate: float, ramp: float) -> None:
        self._ramp, self._cruise_ends = ramp, max(abs(amount) / top_rate, ramp)
        self._rate = amount / self._cruise_ends
        self.duration = self._cruise_ends + ramp

    def at(self, t: Array) -> Array:
        """Rows: the amount covered, its rate, and the rate of that."""
        return np.asarray(self._rate * (self._rise(t) - self._rise(t - self._cruise_ends)))

    def _rise(self, t: Array) -> Array:
        within, w = np.clip(t, 0, self._ramp), math.pi / self._ramp
        covered = (within - np.sin(w * within) / w) / 2 + np.maximum(t - self._ramp, 0)
        return np.array([covered, (1 - np.cos(w * within)) / 2, w * np.sin(w * within) / 2])


class _Leg:
    def __init__(self, points: Array, pace: Pace) -> None:
        from scipy.interpolate import BSpline

        chords = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
        count = math.ceil(chords[-1] / _CONTROL_SPACING)
        marks = np.linspace(0, chords[-1], count + 1)
        controls = np.column_stack([np.interp(marks, chords, axis) for axis in points.T])
        # Mirrored end points make the spline start and end exactly on the leg's own.
        controls = np.pad(controls, [(1, 1), (0, 0)], "reflect", reflect_type="odd")
        self.curve = BSpline(np.arange(-3, count + 4) * marks[1], controls, 3)
        self.drive = _Move(chords[-1], pace.speed, pace.ramp)
        self.first_yaw, self.last_yaw = (
            math.atan2(y, x) for x, y, _ in self.curve(chords[[0, -1]], 1)
        )


class _RoutePath:
    def __init__(self, route: Route) -> None:
        lines, pace = [], route.pace
        here = route.start
        for leg in route.legs:
            lines.append(in_3d(np.array([here, *leg], float)))
            here = leg[-1]
        if tuple(here) != tuple(route.start):
            lines += [line[::-1] for line in reversed(lines)]
        self._legs = legs = [_Leg(line, pace) for line in lines]
        # Each leg ends with the turn towards the next, so that the run starts facing the first.
        self._turns = [
            _Move(wrap_angle(after.first_yaw - leg.last_yaw), pace.turn_rate, pace.ramp)
            for leg, after in zip(legs, legs[1:] + legs[:1], strict=True)
        ]
        spans = [
            pace.pause + leg.drive.duration + turn.duration
            for leg, turn in zip(legs, self._turns, strict=True)
        ]
        self._pause, self._starts = pace.pause, np.r_[0, np.cumsum(spans)]
        self.period = float(self._starts[-1])

    def at(self, times: Array) -> States:
        times = times % self.period
        current = np.searchsorted(self._starts[1:-1], times, "right")
        (position, velocity, acceleration) = np.empty((3, len(times), 3))
        (yaw, yaw_rate, travelled) = np.empty((3, len(times)))
        for index in np.unique(current):
            on, leg = current == index, self._legs[index]
            t = times[on] - self._starts[index] - self._pause
            along, speed, gain = leg.drive.at(t)
            turned, turn_rate, _ = self._turns[index].at(t - leg.drive.duration)
            tangent, bend = leg.curve(along, 1), leg.curve(along, 2)
            position[on], travelled[on] = leg.curve(along), along
            velocity[on] = tangent * speed[:, None]
            acceleration[on] = bend * speed[:, None] ** 2 + tangent * gain[:, None]
            (tx, ty, _), (bx, by, _) = tangent.T, bend.T
            yaw[on] = wrap_angle(np.arctan2(ty, tx) + turned)
            yaw_rate[on] = (tx * by - ty * bx) / (tx**2 + ty**2 + 1e-12) * speed + turn_rate
        return States(position, velocity, acceleration, yaw, yaw_rate, travelled)
