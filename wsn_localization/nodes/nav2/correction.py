"""The localizer's correction, map -> odom, as a sequence that tf2 can safely interpolate."""

import cmath
import math
from typing import NamedTuple

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.odometry_sources import frame_origin

# In rad². The mean of headings that scatter more than this may point anywhere.
_USABLE_YAW_VARIANCE = 1.0
# Metres by which tf2's interpolation may stray before a correction is sent as a step.
_STRAY = 0.01
# Seconds that a step takes. A float that holds the seconds since 1970 resolves a quarter of this.
_STEP = 1e-6


class Correction(NamedTuple):
    """A frame's place in the map."""

    origin: complex = 0j
    turn: float = 0.0

    def towards(self, pose: Pose, base: OdometrySample) -> "Correction":
        """That of a frame in which the robot is at `base`. With no usable heading, the turn stays.

        map -> frame = (map -> base) (frame -> base)⁻¹
        """
        turn = self.turn
        if pose.yaw is not None and (pose.yaw_variance or 0.0) < _USABLE_YAW_VARIANCE:
            turn = pose.yaw - base.yaw
        return Correction(frame_origin(complex(*pose.position[:2]), base, turn), turn)

    def place(self, base: OdometrySample) -> complex:
        return self.origin + cmath.rect(1, self.turn) * complex(base.x, base.y)


def stamps_for(
    new: Correction, t: float, old: Correction, old_t: float, base: OdometrySample
) -> list[float]:
    """When to stamp a correction that is due at `t`, with the robot at `base`.

    tf2 interpolates the origin along a line and the turn apart from it. So halfway through a change
    of turn Δ, a robot at r from the origin is thrown r (1 - cos Δ/2) off the line between its two
    places. Such a change is also stamped just after the old one, which leaves no time in between.
    """
    stray = math.hypot(base.x, base.y) * (1 - abs(math.cos((new.turn - old.turn) / 2)))
    return [old_t + _STEP, t] if stray > _STRAY and old_t + 2 * _STEP < t else [t]
