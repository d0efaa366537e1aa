"""For methods with no fusion: each fix is the pose, and its bounds are the box."""

from collections.abc import Sequence

from wsn_localization.core.estimates import Box, Fix, Pose
from wsn_localization.core.stage import Status


def pose_and_box(fix: Fix) -> tuple[Pose | None, Box | None]:
    if fix.position is None or fix.covariance is None or fix.bounds is None:
        return None, None
    pose = Pose(fix.t, fix.position, fix.covariance, fix.target, floor=fix.floor)
    return pose, Box(fix.t, fix.bounds, fix.target, fingerprint=fix.bounds, floor=fix.floor)


class Unfused:
    def process(self, values: Sequence[Fix]) -> list[Pose | Box]:
        return [output for fix in values for output in pose_and_box(fix) if output is not None]

    def status(self) -> Status:
        return Status()
