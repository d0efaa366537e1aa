"""What the thesis's Kalman and interval fusion share: parameters, and the order of their steps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, Motion
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.parameters import Parameters, parameter

# Motion input counts as gone after this many seconds, or two of its own periods if that is longer.
_MOTION_TIMEOUT = 1.0
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class ThesisParameters(Parameters):
    prefix: ClassVar[str] = "thesis"
    speed: float = parameter(
        1.0, "Typical speed along an axis in m/s, used where motion is not measured.", minimum=0.001
    )
    acceleration_bias: float = parameter(
        0.1, "Typical lasting error of the acceleration in m/s²; the thesis has 0.", minimum=0.0
    )
    travel_error: float = parameter(
        0.15, "Typical error of odometry or steps over one metre, in metres.", minimum=0.0
    )
    sigmas: float = parameter(3.0, "Standard deviations that make a bound.", minimum=0.0)
    motion_bounds: str = parameter(
        "displacement",
        "Bound each step's displacement, or carry boxes of acceleration and velocity.",
        choices=("displacement", "acceleration"),
    )
    contract_velocity: bool = parameter(
        True, "Narrow the velocity box at each fix, for motion_bounds = acceleration."
    )
    on_empty: str = parameter(
        "fingerprint",
        "Keep the fingerprint box, or the hull of both, where the two boxes don't meet.",
        choices=("fingerprint", "hull"),
    )


class ThesisTracker(ABC, Generic[_Out]):
    """Motion moves the state and a fix corrects it. Time that no motion covers is coasted through.

    With `dead_reckoning` no fix is used, except the first one where there was no start.
    """

    def __init__(
        self, dimensions: int, parameters: ThesisParameters, dead_reckoning: bool = False
    ) -> None:
        self._dimensions, self._parameters = dimensions, parameters
        self._dead_reckoning = dead_reckoning
        self._is_placed = False
        self._t: float | None = None  # of the state; a start leaves it to the next input
        self._motion: Motion | None = None
        self._floor: int | None = None
        self._start: Start | None = None
        self._frame_yaw: float | None = None  # of the motion frame in the map, where a start tells

    def update(self, value: Start | Motion | Fix | Tick) -> list[_Out]:
        if not self._dimensions:
            return []
        if isinstance(value, Start):
            self._is_placed, self._t, self._frame_yaw = False, None, None
            self._start = None if value.position is None else value
            return []
        if isinstance(value, Tick):
            return self._on_tick(value)
        if isinstance(value, Fix) and value.position is None:
            return []
        if not self._is_placed and self._start is not None:
            self._is_placed = self._place_at_start(self._start, value)
        return self._on_motion(value) if isinstance(value, Motion) else self._on_fix(value)

    def _place_at_start(self, start: Start, value: Motion | Fix) -> bool:
        size, given = self._dimensions, np.asarray(start.position, float)[: self._dimensions]
        position, covariance = np.zeros(size), np.zeros((size, size))
        if len(given) < size:  # a start in the plane takes its height from the first fix
            if not isinstance(value, Fix):
                return False
            position[:] = value.position
            covariance[-1, -1] = np.asarray(value.covariance)[-1, -1]
        position[: len(given)] = given
        if start.covariance is not None:
            known = min(len(start.covariance), len(given))
            covariance[:known, :known] = start.covariance[:known, :known]
        self._begin_at_rest(position, covariance)
        return True

    def _on_motion(self, motion: Motion) -> list[_Out]:
        self._motion, start = motion, self._start
        if self._frame_yaw is None and start is not None:
            if start.yaw is not None:
                self._frame_yaw = start.yaw - (motion.yaw - motion.yaw_change)
            elif motion.absolute_yaw:
                self._frame_yaw = 0.0  # as in IV.13, the sensor's world is the map
        if not self._is_placed:
            return []
        began = motion.t - motion.duration
        if self._t is not None and began > self._t + 1e-5:
            self._coast(began - self._t)
        self._move(motion, motion.t - max(began, began if self._t is None else self._t))
        self._t = motion.t
        return self._outputs(motion, 0.0)

    def _on_fix(self, fix: Fix) -> list[_Out]:
        if self._floor is None or not self._dead_reckoning:
            self._floor = fix.floor
        if not self._is_placed:
            self._begin_at_fix(fix)
            self._is_placed, self._t = True, fix.t
            return self._outputs(fix, 0.0)
        if self._t is None:
            self._t = fix.t
        # While motion flows, the state stays at its stamp and the next one covers the rest.
        ahead, motion = max(fix.t - self._t, 0.0), self._motion
        if motion is None or fix.t - motion.t > max(_MOTION_TIMEOUT, 2 * motion.duration):
            self._coast(ahead)
            self._t, ahead = fix.t, 0.0
        if not (fix.stale or self._dead_reckoning):
            self._correct(fix, ahead)
        return self._outputs(fix, ahead)

    def _on_tick(self, tick: Tick) -> list[_Out]:
        if self._t is None or not self._is_placed or tick.t <= self._t:
            return []
        self._coast(tick.t - self._t)
        self._t = tick.t
        return self._outputs(tick, 0.0)

    @abstractmethod
    def _begin_at_rest(self, position: Array, covariance: Array) -> None: ...

    @abstractmethod
    def _begin_at_fix(self, fix: Fix) -> None: ...

    @abstractmethod
    def _coast(self, seconds: float) -> None: ...

    @abstractmethod
    def _move(self, motion: Motion, seconds: float) -> None:
        """`seconds` is the part of the motion's duration that the state has not yet covered."""

    @abstractmethod
    def _correct(self, fix: Fix, ahead: float) -> None:
        """The fix was taken `ahead` seconds after the state's time."""

    @abstractmethod
    def _outputs(self, cause: Motion | Fix | Tick, ahead: float) -> list[_Out]: ...
