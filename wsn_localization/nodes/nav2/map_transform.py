"""Broadcasts map -> odom, as REP-105 asks of a localizer."""

import cmath
import math
import time
from collections.abc import Iterable

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.messages.geometry import seconds, set_point, set_yaw, stamped
from wsn_localization.nodes.nav2.odometry_track import OdometryTrack, planar_sample
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.transform_listener import TransformListener, tf_topics
from wsn_localization.settings.node_parameters import FrameParameters, Nav2Parameters

_PERIOD = 0.1
# Poses further than this from the wall clock run on another one, as a bag's do.
_SAME_CLOCK = 10.0
# A longer step back is a bag that loops. A shorter one is waited out, since tf2 would complain.
_JITTER = 1.0


class MapTransform:
    """Sends the transform again ten times a second, because scans are slow.

    On a rig with no odometry, map -> odom is the identity, and the pose goes into a link from
    odom to the root of the robot's own tree. The base frame may already have a parent, such as
    base_footprint, and tf2 allows it only one.
    """

    def __init__(self, node: BaseNode, inbox: Inbox, listener: TransformListener) -> None:
        self._node, self._listener = node, listener
        self._frames = node.declare(FrameParameters)
        self._odometry_wait = node.declare(Nav2Parameters).odometry_wait
        self._track = OdometryTrack(inbox, listener, self._frames)
        self._publishers = {
            topic: node.create_publisher(TFMessage, topic, 100) for topic in tf_topics(node)
        }
        self._pose: Pose | None = None
        self._first_pose_at = self._sent_at = self._sent_stamp = -math.inf
        self._follows_clock = node.get_parameter("use_sim_time").value
        self._clock_offset = 0.0
        self._correction: tuple[float, float, float] | None = None
        self.warnings: list[str] = []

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
            self.warnings = []
            links = self._corrected(pose, t)
        elif now - self._first_pose_at >= self._odometry_wait:
            links = self._without_odometry(pose, t)
        else:
            links = []
        if links:
            self._publishers[self._listener.topic].publish(TFMessage(transforms=links))

    def _corrected(self, pose: Pose, t: float) -> list[TransformStamped]:
        if (odometry := self._track.at(pose.t)) is not None:
            last_turn = self._correction[2] if self._correction else 0.0
            self._correction = frame_pose(pose, odometry, last_turn)
        if self._correction is None:
            return []
        *shift, turn = self._correction
        frames = self._frames
        return [planar_link(t, frames.global_frame_id, frames.odom_frame_id, shift, turn)]

    def _without_odometry(self, pose: Pose, t: float) -> list[TransformStamped]:
        world, odom, top = self._frames.global_frame_id, self._frames.odom_frame_id, self._track.top
        base = self._track.base_in(top)
        if top == world or base is None:
            self.warnings = [f"no transform is sent: another node places the robot in {world}"]
            return []
        moves = self._listener.tree.matrix(top, self._frames.base_frame_id, rigid=True) is None
        hint = f"the robot moves in frame {top}; if that is its odometry, set odom_frame_id to it"
        self.warnings = [hint] if moves else []
        x, y, turn = frame_pose(pose, planar_sample(t, base))
        shift = (x, y, *(pose.position[2:] - base[2, 3]))
        if top == odom:
            return [planar_link(t, world, odom, shift, turn)]
        link = planar_link(t, odom, top, shift, turn)
        self._track.own_stamps.append(seconds(link.header.stamp))
        return [planar_link(t, world, odom, (0.0, 0.0), 0.0), link]


def frame_pose(pose: Pose, base: OdometrySample, turn: float = 0.0) -> tuple[float, float, float]:
    """The x, y and yaw in the map of a frame in which the robot is at `base`.

        map -> frame = (map -> base) (frame -> base)⁻¹

    `turn` is the frame's yaw for as long as the pose has none.
    """
    if pose.yaw is not None:
        turn = pose.yaw - base.yaw
    origin = complex(*pose.position[:2]) - cmath.rect(1, turn) * complex(base.x, base.y)
    return origin.real, origin.imag, turn


def planar_link(
    t: float, parent: str, child: str, shift: Iterable[float], yaw: float
) -> TransformStamped:
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    set_point(link.transform.translation, tuple(shift))
    set_yaw(link.transform.rotation, yaw)
    return link
