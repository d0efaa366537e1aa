"""Where a target has been, as a nav_msgs/Path."""

import math
from collections import deque

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from wsn_localization.core.estimates import Pose
from wsn_localization.nodes.runtime.topics import GROUND_TRUTH

_MOST_POSES = 2000


class Trail:
    """The newest poses that lie at least `spacing` apart."""

    def __init__(self, frame: str, spacing: float) -> None:
        self._frame, self._spacing = frame, spacing
        self._poses: deque[tuple[int | None, PoseStamped]] = deque(maxlen=_MOST_POSES)
        self._last: Pose | None = None

    def add(self, pose: Pose) -> None:
        if self._last and pose.t < self._last.t:  # a bag has looped
            self.clear()
        moved = math.dist(pose.position[:2], self._last.position[:2]) if self._last else math.inf
        if moved >= self._spacing and math.isfinite(pose.position.sum()):
            self._poses.append((pose.floor, GROUND_TRUTH.encode(pose, self._frame)))
            self._last = pose

    def clear(self) -> None:
        self._poses.clear()
        self._last = None

    def message(self, floor: int | None) -> Path:
        message = Path(
            poses=[
                pose
                for its_floor, pose in self._poses
                if floor is None or its_floor in (None, floor)
            ]
        )
        message.header.frame_id = self._frame
        return message
