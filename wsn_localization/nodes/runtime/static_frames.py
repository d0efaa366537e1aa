"""The rigid part of the transform tree, from /tf_static. tf2_ros is not needed for this much."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage
from transforms3d.quaternions import quat2mat

from wsn_localization.core.arrays import Array
from wsn_localization.io.messages.fields import finite
from wsn_localization.nodes.runtime.inbox import Inbox

_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def matrix_of(transform: Any) -> Array:
    """The 4 by 4 matrix of a geometry_msgs/Transform."""
    shift, turn = transform.translation, transform.rotation
    matrix = np.eye(4)
    matrix[:3, :3] = quat2mat(finite(np.array((turn.w, turn.x, turn.y, turn.z))))
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return finite(matrix)


class StaticFrames:
    def __init__(self, inbox: Inbox) -> None:
        self.on_change: list[Callable[[], None]] = []
        self._parents: dict[str, tuple[str, Array]] = {}
        inbox.listen("/tf_static", TFMessage, _STATIC_QOS, self._read, may_shed=False)

    def pose_of(self, frame: str, reference: str) -> Array | None:
        """The matrix from `frame` to `reference`, or None unless they are rigidly joined."""
        (root, pose), (reference_root, reference_pose) = map(self._rooted, (frame, reference))
        return np.linalg.solve(reference_pose, pose) if root == reference_root else None

    def _rooted(self, frame: str) -> tuple[str, Array]:
        frame, pose = frame.lstrip("/"), np.eye(4)
        for _ in range(len(self._parents)):  # bounded, in case the tree has a loop
            if frame not in self._parents:
                break
            frame, step = self._parents[frame]
            pose = step @ pose
        return frame, pose

    def _read(self, message: Any) -> None:
        for link in message.transforms:
            parent, child = link.header.frame_id.lstrip("/"), link.child_frame_id.lstrip("/")
            self._parents[child] = parent, matrix_of(link.transform)
        for callback in self.on_change:
            callback()
