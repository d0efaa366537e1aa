"""What moves the simulated robot from outside: velocity commands, or another simulator's poses."""

import cmath
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.limits import LARGEST_NUMBER
from wsn_localization.io.messages import poses
from wsn_localization.io.messages.message import Message
from wsn_localization.io.messages.tf_odometry import TfOdometry
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, Topic
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.settings.node_parameters import FrameParameters

# Simulated seconds for which a command holds, as on a base with a watchdog.
_COMMAND_TIMEOUT = 0.5
_POSE_TYPES = {
    "geometry_msgs/msg/PoseStamped": (PoseStamped, poses.truth_from),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (PoseWithCovarianceStamped, poses.pose_from),
    "nav_msgs/msg/Odometry": (Odometry, poses.pose_from),
}
_Command = tuple[complex, float]


class Commands:
    """The newest `cmd_vel`, as a velocity (ahead + i left) and a rate of turn."""

    def __init__(self, node: BaseNode, is_stamped: bool) -> None:
        self._newest: tuple[float, _Command] = -math.inf, (0j, 0.0)
        self._now = 0.0
        kind = TwistStamped if is_stamped else Twist
        node.subscribe(Topic("cmd_vel", kind, fill_command, _command_from, True), self._keep)

    def at(self, t: float) -> _Command:
        self._now, (since, command) = t, self._newest
        return command if t - since <= _COMMAND_TIMEOUT else (0j, 0.0)

    def _keep(self, command: _Command) -> None:
        self._newest = self._now, command


def fill_command(message: Message, command: _Command) -> Message:
    twist, (velocity, turn_rate) = _twist_of(message), command
    twist.linear.x, twist.linear.y, twist.angular.z = velocity.real, velocity.imag, turn_rate
    return message


def _twist_of(message: Message) -> Message:
    return getattr(message, "twist", message)


def _command_from(message: Message) -> _Command:
    twist = _twist_of(message)
    _check(twist.linear.x, twist.linear.y, twist.angular.z)
    return complex(twist.linear.x, twist.linear.y), twist.angular.z


class TruePoses:
    """Iterates over the poses, in the scenario's frame and in 3D, until the node stops."""

    def __init__(
        self, node: BaseNode, topic: str, origin: Sequence[float], frames: FrameParameters
    ) -> None:
        self._node, self._topic, self._origin = node, topic, origin
        self._poses: SimpleQueue[Pose] = SimpleQueue()
        self._is_listening = topic == "/tf"
        if self._is_listening:
            listener = TransformListener(node)
            self._tf = TfOdometry(listener.tree, frames.odom_frame_id, frames.base_frame_id)
            listener.on_static.append(self._tf.watch)
            listener.read_moving(self._read_tf)

    def __iter__(self) -> Iterator[Pose]:
        while not self._node.stopping.is_set():
            self._is_listening = self._is_listening or self._try_to_listen()
            with suppress(Empty):
                yield self._poses.get(timeout=0.1)

    def _try_to_listen(self) -> bool:
        """The topic's type is known only once it has a publisher."""
        node = self._node
        if not (offers := node.get_publishers_info_by_topic(node.resolve_topic_name(self._topic))):
            return False
        if (name := offers[0].topic_type) not in _POSE_TYPES:
            raise InputError(f"true_pose: {self._topic} is {name}, not {' or '.join(_POSE_TYPES)}")
        kind, decode = _POSE_TYPES[name]
        topic = Topic(self._topic, kind, poses.fill_truth, lambda message: decode(message, 3))
        node.subscribe(topic, self._keep, BEST_EFFORT)
        return True

    def _read_tf(self, data: bytes) -> None:
        if sample := self._tf.read(data):
            position = np.array([sample.x, sample.y, 0.0])
            self._keep(Pose(sample.t, position, np.zeros((3, 3)), yaw=sample.yaw))

    def _keep(self, pose: Pose) -> None:
        (x, y, turn), yaw = self._origin, pose.yaw or 0.0
        _check(*pose.position, yaw)
        place = complex(x, y) + cmath.rect(1, turn) * complex(*pose.position[:2])
        position = np.array([place.real, place.imag, pose.position[2]])
        self._poses.put(Pose(pose.t, position, pose.covariance, yaw=yaw + turn))


def _check(*numbers: float) -> None:
    if not sum(map(abs, numbers)) < LARGEST_NUMBER:
        raise InputError("not finite")
