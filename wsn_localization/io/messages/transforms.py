"""As much of tf2 as this package needs: the newest transform of each frame to its parent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Quaternion
from wsn_localization.io.messages.geometry import seconds
from wsn_localization.io.messages.message import Message

UNUSABLE = "unusable transform"
_MOST_FRAMES = 10_000
# Seconds by which map -> odom may trail the odometry before its localizer is taken to be dead.
_STALE_AFTER = 10.0


@dataclass(frozen=True)
class Link:
    """Where a frame is in its parent. A static link has no stamp."""

    parent: str
    child: str
    t: float | None
    translation: tuple[float, float, float]
    rotation: Quaternion

    @cached_property
    def matrix(self) -> Array:
        x, y, z, w = self.rotation
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = quat2mat((w, x, y, z)), self.translation
        return matrix


class TransformTree:
    """A slash at the start of a frame's name is ignored, as tf2 ignores it."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(self, transforms: Iterable[Message], static: bool) -> int:
        """Takes geometry_msgs/TransformStamped messages, and tells how many it refused."""
        return self.add_links(_link_of(message, static) for message in transforms)

    def add_links(self, links: Iterable[Link]) -> int:
        refused = 0
        for link in links:
            is_finite = math.isfinite(sum(link.translation) + sum(link.rotation))
            has_room = link.child in self._links or len(self._links) < _MOST_FRAMES
            if is_finite and has_room and link.parent != link.child:
                self._links[link.child] = link
            else:
                refused += 1
        return refused

    def clear(self) -> None:
        self._links.clear()

    def links_above(self, frame: str) -> list[Link]:
        """From the frame up to the root of its tree. A loop ends the list."""
        links: dict[str, Link] = {}
        frame = frame.lstrip("/")
        while frame in self._links and frame not in links:
            links[frame] = self._links[frame]
            frame = links[frame].parent
        return list(links.values())

    def matrix(self, frame: str, child: str, *, rigid: bool = False) -> Array | None:
        """The 4 by 4 pose of `child` in `frame`, or None if no links join the two.

        With `rigid`, only static links count.
        """
        path = self._path(frame, child)
        if path is None or (rigid and any(link.t is not None for link in path[0] + path[1])):
            return None
        up, down = path
        return np.linalg.solve(_composed(down), _composed(up)) if down else _composed(up)

    def pose(self, frame: str, child: str) -> Pose | None:
        """Where `child` is in `frame`, stamped like the moving link that is nearest to it.

        That link is the odometry. The one above it is a slow correction, which is stamped ahead.
        """
        up, down = self._path(frame, child) or ([], [])
        stamps = [link.t for link in up + down if link.t is not None]
        matrix = self.matrix(frame, child) if stamps else None
        if matrix is None or min(stamps) < stamps[0] - _STALE_AFTER:
            return None
        return Pose(stamps[0], matrix[:3, 3].copy(), np.zeros((3, 3)))

    def rotation(self, frame: str, child: str) -> Quaternion | None:
        """How `child` is turned in `frame`, if static links join the two."""
        if (matrix := self.matrix(frame, child, rigid=True)) is None:
            return None
        w, x, y, z = mat2quat(matrix[:3, :3]).tolist()
        return x, y, z, w

    def offset(self, frame: str, child: str) -> tuple[float, float] | None:
        """The x and y of `child` in `frame`, if static links join the two."""
        if (matrix := self.matrix(frame, child, rigid=True)) is None:
            return None
        return float(matrix[0, 3]), float(matrix[1, 3])

    def _path(self, frame: str, child: str) -> tuple[list[Link], list[Link]] | None:
        """The links from `child`, and those from `frame`, up to their nearest common ancestor."""
        up, down = self.links_above(child), self.links_above(frame)
        above_child = [child.lstrip("/"), *(link.parent for link in up)]
        for steps, name in enumerate((frame.lstrip("/"), *(link.parent for link in down))):
            if name in above_child:
                return up[: above_child.index(name)], down[:steps]
        return None


def _link_of(message: Message, static: bool) -> Link:
    shift, turn = message.transform.translation, message.transform.rotation
    return Link(
        message.header.frame_id.lstrip("/"),
        message.child_frame_id.lstrip("/"),
        None if static else seconds(message.header.stamp),
        (shift.x, shift.y, shift.z),
        (turn.x, turn.y, turn.z, turn.w),
    )


def _composed(links: list[Link]) -> Array:
    matrix = np.eye(4)
    for link in links:
        matrix = link.matrix @ matrix
    return matrix
