"""Broadcasts map -> odom, as REP-105 asks of a localizer."""

import math
import time
from typing import Any

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.io.messages.geometry import seconds, set_point, set_yaw, stamped
from wsn_localization.nodes.nav2.odometry_track import OdometryTrack
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.pipeline.node_parameters import FrameParameters

_PERIOD = 0.1
# Poses further than this from the wall clock run on another one, as a bag's do.
_SAME_CLOCK = 10.0
# A longer step back is a bag that loops. A shorter one is waited out, since tf2 would complain.
_JITTER = 1.0


class MapTransform:
    """Sends the transform again ten times a second, because scans are slow.

    On a rig with no odometry, map -> odom is the identity and odom -> base is the pose.
    """

    def __init__(
        self, node: BaseNode, track: OdometryTrack, frames: FrameParameters, odometry_wait: float
    ) -> None:
        self._node, self._track, self._frames = node, track, frames
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        self._odometry_wait = odometry_wait
        self._pose: Pose | None = None
        self._first_pose_at = self._sent_at = self._sent_stamp = -math.inf
        self._follows_clock = node.get_parameter("use_sim_time").value
        self._clock_offset = 0.0
        self._correction: tuple[float, float, float] | None = None

    @property
    def odometry_source(self) -> str:
        return self._track.source or "none"

    def update(self, pose: Pose) -> None:
        if self._pose is None:
            self._first_pose_at = time.monotonic()
        self._pose = pose
        offset = pose.t - self._node.ros_time()
        self._clock_offset = 0.0 if self._follows_clock or abs(offset) < _SAME_CLOCK else offset

    def broadcast_if_due(self) -> None:
        pose, frames, now = self._pose, self._frames, time.monotonic()
        if pose is None or now - self._sent_at < _PERIOD:
            return
        self._sent_at = now
        t = max(self._node.ros_time() + self._clock_offset, pose.t) + frames.transform_tolerance
        if 0 <= self._sent_stamp - t < _JITTER:
            return
        self._sent_stamp = t
        if self._track.source:
            links = self._corrected(pose, t)
        elif now - self._first_pose_at >= self._odometry_wait:
            links = self._without_odometry(pose, t)
        else:
            links = []
        if links:
            self._publisher.publish(TFMessage(transforms=links))

    def _corrected(self, pose: Pose, t: float) -> list[Any]:
        """map -> odom = (map -> base)(odom -> base)⁻¹, both at the pose's stamp."""
        if (odometry := self._track.at(pose.t)) is not None:
            turn = self._correction[2] if self._correction else 0.0
            if pose.yaw is not None:
                turn = pose.yaw - odometry.yaw
            cos, sin = math.cos(turn), math.sin(turn)
            self._correction = (
                pose.position[0] - cos * odometry.x + sin * odometry.y,
                pose.position[1] - sin * odometry.x - cos * odometry.y,
                turn,
            )
        if self._correction is None:
            return []
        *shift, turn = self._correction
        return [
            planar_link(t, self._frames.global_frame_id, self._frames.odom_frame_id, shift, turn)
        ]

    def _without_odometry(self, pose: Pose, t: float) -> list[Any]:
        frames = self._frames
        base = planar_link(
            t, frames.odom_frame_id, frames.base_frame_id, pose.position, pose.yaw or 0.0
        )
        self._track.own_stamps.append(seconds(base.header.stamp))
        return [planar_link(t, frames.global_frame_id, frames.odom_frame_id, (0.0, 0.0), 0.0), base]


def planar_link(t: float, parent: str, child: str, shift: Any, yaw: float) -> Any:
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    set_point(link.transform.translation, shift)
    set_yaw(link.transform.rotation, yaw)
    return link
