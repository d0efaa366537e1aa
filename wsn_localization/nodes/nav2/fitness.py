"""Whether a robot may drive on its pose, in words for the diagnostics."""

from wsn_localization.core.estimates import Pose
from wsn_localization.core.stage import Status
from wsn_localization.settings.node_parameters import FrameParameters

# In rad²: a standard deviation of about 30°.
KNOWN_YAW_VARIANCE = 0.25


def has_heading(pose: Pose) -> bool:
    return pose.yaw is not None and (pose.yaw_variance or 0.0) <= KNOWN_YAW_VARIANCE


def pose_status(pose: Pose | None, steers: bool) -> Status:
    """`steers` says that a robot drives by this pose. A tag or a walker needs no heading.

    An unknown heading is only a warning, since it takes driving to find it.
    """
    if pose is None:
        waiting = ["there is no pose yet"] if steers else []
        return Status(warnings=waiting, facts={"robot": "waiting"})
    status = Status(facts={"robot": "lost" if pose.lost else "tracking"})
    status.facts["heading"] = "known" if has_heading(pose) else "unknown"
    if pose.lost:
        status.errors.append("the robot is lost")
    if steers and not has_heading(pose):
        status.warnings.append("the heading is unknown: drive a few metres, or send an initialpose")
    return status


def missing_motion(frames: FrameParameters, odometry_source: str | None) -> str:
    """`odometry_source` is where odometry has ever been heard."""
    if odometry_source:
        cause = f"the odometry on {odometry_source} has stopped, or no inertial stage uses it"
    else:
        link = f"{frames.odom_frame_id} -> {frames.base_frame_id}"
        cause = f"there is no odometry on odom, no {link} on /tf, and nothing usable on imu"
    return f"no motion input, so the heading can't be found: {cause}"
