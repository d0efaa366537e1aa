"""Brings a pose from the end of the newest odometry up to its own stamp."""

from dataclasses import replace

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Motion, Pose

# Odometry that is later than this many of its own periods has paused.
_MOST_PERIODS = 3


def extrapolated(pose: Pose, motion: Motion | None) -> Pose:
    """A reading falls between two motions, so the filter answers it with the pose at the end of
    the first. The robot is taken to have kept its velocity and its rate of turn since."""
    if motion is None or motion.source != "odometry":
        return pose
    ahead = pose.t - motion.t
    if not 0 < ahead <= _MOST_PERIODS * motion.duration:
        return pose
    now = replace(pose, basis=replace(pose, t=motion.t))
    if not motion.stationary:
        if pose.velocity is not None:
            now.position = pose.position + ahead * pose.velocity
        if pose.yaw is not None:
            now.yaw = float(wrap_angle(pose.yaw + motion.yaw_change * ahead / motion.duration))
    return now
