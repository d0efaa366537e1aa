"""Broadcasts map -> odom, as REP-105 asks of a localizer."""

import math
import time
from collections import deque
from collections.abc import Iterable

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.core.stage import Status
from wsn_localization.io.messages.geometry import set_point, set_yaw, stamped
from wsn_localization.io.messages.tf_odometry import planar_sample
from wsn_localization.nodes.nav2.correction import Correction, stamps_for
from wsn_localization.nodes.nav2.odometry_track import OdometryTrack
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.transform_listener import TransformListener, tf_topics
from wsn_localization.settings.node_parameters import FrameParameters, Nav2Parameters

_PERIOD = 0.1
# Poses further than this from the wall clock run on another one, as a bag's do.
_SAME_CLOCK = 10.0
# A longer step back is a bag that loops. A shorter one is waited out, since tf2 would complain.
_JITTER = 1.0
# Seconds for which a pose waits for the odometry of its stamp. After that the newest will do.
_ODOMETRY_DELAY = 0.5
_SAME_STAMP = 1e-3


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
        self._poses: deque[Pose] = deque(maxlen=100)
        self._first_pose_at = self._sent_at = self._sent_stamp = -math.inf
        self._follows_clock = node.get_parameter("use_sim_time").value
        self._clock_offset = 0.0
        self._correction: Correction | None = None
        self._health = Status()

    @property
    def odometry_source(self) -> str | None:
        return self._track.source

    def status(self) -> Status:
        facts = {"odometry frame from": self.odometry_source or "none"}
        return self._health.merged(Status(facts=facts))

    def update(self, pose: Pose) -> None:
        if not self._poses:
            self._first_pose_at = time.monotonic()
        self._poses.append(pose)
        offset = pose.t - self._node.ros_time()
        self._clock_offset = 0.0 if self._follows_clock or abs(offset) < _SAME_CLOCK else offset

    def broadcast_if_due(self) -> None:
        now = time.monotonic()
        if not self._poses or now - self._sent_at < _PERIOD:
            return
        self._sent_at, pose = now, self._poses[-1]
        t = max(self._node.ros_time() + self._clock_offset, pose.t)
        t += self._frames.transform_tolerance
        if 0 <= self._sent_stamp - t < _JITTER:
            return
        if self._track.source:
            links = self._corrected(t)
        elif now - self._first_pose_at >= self._odometry_wait:
            links = self._without_odometry(pose, t)
        else:
            links = []
        self._sent_stamp = t
        if links:
            self._publishers[self._listener.topic].publish(TFMessage(transforms=links))

    def _corrected(self, t: float) -> list[TransformStamped]:
        history, old = self._track.history, self._correction
        pose = self._newest_pose_until(history.samples[-1].t + _SAME_STAMP)
        if (base := history.at(pose.t)) is None:
            self._health = Status(errors=["the odometry is stamped by a later clock than the pose"])
        else:
            self._health = Status()
            self._correction = (old or Correction()).towards(pose, base)
        if (new := self._correction) is None:
            return []
        stamps = stamps_for(new, t, old or new, self._sent_stamp, history.samples[-1])
        world, odom = self._frames.global_frame_id, self._frames.odom_frame_id
        shift = new.origin.real, new.origin.imag
        return [planar_link(stamp, world, odom, shift, new.turn) for stamp in stamps]

    def _newest_pose_until(self, t: float) -> Pose:
        """Nothing extrapolated goes into the transform, which would shake whenever a turn began."""
        newest = self._poses[-1]
        for pose in reversed(self._poses):
            if not 0 <= newest.t - pose.t <= _ODOMETRY_DELAY:
                break
            if (measured := pose.basis or pose).t <= t:
                return measured
        return newest.basis or newest

    def _without_odometry(self, pose: Pose, t: float) -> list[TransformStamped]:
        frames, tree, top = self._frames, self._listener.tree, self._track.tf.top
        world, odom = frames.global_frame_id, frames.odom_frame_id
        base = tree.matrix(top, frames.base_frame_id)
        if top == world or base is None:
            unsent = f"no transform is sent: another node places the robot in {world}"
            self._health = Status(warnings=[unsent])
            return []
        moves = tree.matrix(top, frames.base_frame_id, rigid=True) is None
        hint = f"the robot moves in frame {top}; if that is its odometry, set odom_frame_id to it"
        self._health = Status(warnings=[hint] if moves else [])
        origin, turn = self._correction = (self._correction or Correction()).towards(
            pose, planar_sample(t, base)
        )
        shift = (origin.real, origin.imag, *(pose.position[2:] - base[2, 3]))
        if top == odom:
            return [planar_link(t, world, odom, shift, turn)]
        # `is_stand_in` knows these by their form: only the first is an exact identity.
        link = planar_link(t, odom, top, (shift[0] or 1e-12, *shift[1:]), turn)
        return [planar_link(t, world, odom, (0.0, 0.0), 0.0), link]


def planar_link(
    t: float, parent: str, child: str, shift: Iterable[float], yaw: float
) -> TransformStamped:
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    set_point(link.transform.translation, tuple(shift))
    set_yaw(link.transform.rotation, yaw)
    return link
