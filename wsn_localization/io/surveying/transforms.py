"""As much of tf as a survey needs: the newest transform of each frame."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Quaternion
from wsn_localization.io.messages.geometry import coordinates_of, seconds

_MOST_FRAMES = 10_000
# Seconds by which map -> odom may trail the odometry before its localizer is taken to be dead.
_STALE_AFTER = 10.0


class _Link(NamedTuple):
    parent: str
    t: float | None  # None if static
    transform: Any


class TransformTree:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, transforms: Iterable[Any], static: bool) -> None:
        """Takes geometry_msgs/TransformStamped messages."""
        for message in transforms:
            child, parent = message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")
            if child in self._links or len(self._links) < _MOST_FRAMES:
                t = None if static else seconds(message.header.stamp)
                self._links[child] = _Link(parent, t, message.transform)

    def pose(self, frame: str, child: str) -> Pose | None:
        """Where `child` is in `frame`, stamped like the moving link that is nearest to it.

        That link is the odometry. The one above it is a slow correction, stamped ahead.
        """
        chain = self._chain(frame, child)
        stamps = [link.t for link in chain if link.t is not None]
        if not stamps or min(stamps) < stamps[0] - _STALE_AFTER:
            return None
        return Pose(stamps[0], _composed(chain)[1], np.zeros((3, 3)))

    def rotation(self, frame: str, child: str) -> Quaternion | None:
        if not (chain := self._chain(frame, child)):
            return None
        w, x, y, z = mat2quat(_composed(chain)[0]).tolist()
        return x, y, z, w

    def _chain(self, frame: str, child: str) -> list[_Link]:
        """The links from `child` up to `frame`, or none if they don't lead there."""
        chain: list[_Link] = []
        frame, child = frame.lstrip("/"), child.lstrip("/")
        while child != frame:
            if child not in self._links or len(chain) > len(self._links):
                return []
            chain.append(self._links[child])
            child = chain[-1].parent
        return chain


def _composed(chain: list[_Link]) -> tuple[Array, Array]:
    rotation, position = np.eye(3), np.zeros(3)
    for link in chain:
        q = link.transform.rotation
        turn = quat2mat((q.w, q.x, q.y, q.z))
        position = turn @ position + coordinates_of(link.transform.translation, 3)
        rotation = turn @ rotation
    return rotation, position
