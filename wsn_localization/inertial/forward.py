"""Which way a walker goes, when the phone is held upright or lies in a pocket."""

import math

from wsn_localization.core.inputs import Quaternion, Vector3
from wsn_localization.inertial import quaternions

_AHEAD, _BEHIND_THE_SCREEN = (1.0, 0.0, 0.0), (0.0, 0.0, -1.0)
# Cosines of the tilt beyond which a phone is no longer flat, and within which it is flat again.
_TILTED, _FLAT = 0.5, 0.7
# The gait is averaged over this many seconds, and heeded after this many steps.
_GAIT_TIME = 20.0
_FEWEST_STEPS = 2
# In the hand, the gait's direction is often 30° off. So it only chooses among the phone's own axes,
# and only when the cosine of its angle to the usual one is below this.
_DISAGREES = 0.5

WARNING = (
    "the phone is not held flat, so the direction of walking is guessed from the gait; for the "
    "best accuracy hold it flat with its top forward, or set inertial.mounting_rpy"
)


class ForwardAxis:
    """The axis of the body frame that points where the walker goes.

    While the phone is flat that is x, as the mounting says. Once it is raised, the walker is taken
    to face its screen. But each step also pushes the walker forward just before it lifts them,
    and if that surge points elsewhere, the axis nearest to it is taken.
    """

    def __init__(self) -> None:
        self.is_flat = True
        self._usual = self._axis = _AHEAD
        self._surge, self._steps = [0.0, 0.0, 0.0], 0

    def heading(self, body: Quaternion) -> float:
        x, y, _ = quaternions.rotate(body, self._axis)
        return math.atan2(y, x)

    def notice_tilt(self, body: Quaternion) -> None:
        upright = quaternions.rotate(body, (0.0, 0.0, 1.0))[2]
        if self.is_flat != (upright > (_TILTED if self.is_flat else _FLAT)):
            self.is_flat = not self.is_flat
            self._usual = self._axis = _AHEAD if abs(upright) > _FLAT else _BEHIND_THE_SCREEN
            self._surge, self._steps = [0.0, 0.0, 0.0], 0

    def feel(self, dt: float, body: Quaternion, acceleration: Vector3, lift: float) -> None:
        """Correlates the level part of the acceleration, in the motion frame, with the lift."""
        level = acceleration[0] * lift, acceleration[1] * lift, 0.0
        surge, share = quaternions.rotate(quaternions.inverse(body), level), dt / (_GAIT_TIME + dt)
        self._surge = [
            old + share * (new - old) for old, new in zip(self._surge, surge, strict=True)
        ]

    def step(self) -> None:
        self._steps += 1
        along = sum(a * s for a, s in zip(self._usual, self._surge, strict=True))
        self._axis = self._usual
        if self._steps >= _FEWEST_STEPS and along < _DISAGREES * math.hypot(*self._surge):
            most = max(self._surge, key=abs)
            x, y, z = (math.copysign(each == most, most) for each in self._surge)
            self._axis = (x, y, z)
