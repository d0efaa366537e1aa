"""The three ways to tell a node where a target starts: parameters, `initialpose` and `start`."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Start
from wsn_localization.io.messages.message import Message
from wsn_localization.io.messages.poses import start_from_initial_pose
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.respawn import Memory
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, INITIAL_POSE, RELIABLE, START
from wsn_localization.settings.node_parameters import (
    FrameParameters,
    InitialPoseParameters,
    Nav2Parameters,
)


def listen_for_starts(node: BaseNode, inbox: Inbox, memory: Memory, dimensions: int) -> list[Start]:
    """Subscribes, and gives the start that the parameters set, the first time that they do."""
    frames, initial = node.declare(FrameParameters), node.declare(InitialPoseParameters)

    def in_global_frame(message: Message) -> Message:
        if message.header.frame_id.lstrip("/") != frames.global_frame_id:
            raise InputError(f"start pose is not in frame {frames.global_frame_id}")
        return message

    def read_start(message: Message) -> Start:
        start: Start = START.decode(in_global_frame(message))
        if start.position is not None and len(start.position) != dimensions:
            raise InputError("other dimensions than the site")
        return start

    def read_initial_pose(message: PoseWithCovarianceStamped) -> Start:
        return start_from_initial_pose(in_global_frame(message), dimensions)

    inbox.listen(START.name, START.message, RELIABLE, read_start, may_shed=False)
    if not dimensions:
        return []
    # Beside AMCL, initialpose is this graph's own output: hearing it would count it twice.
    if node.declare(Nav2Parameters).mode != "seed":
        topic = INITIAL_POSE
        inbox.listen(topic.name, topic.message, BEST_EFFORT, read_initial_pose, may_shed=False)
    if not frames.set_initial_pose:
        return []
    if "start" in memory.earlier:
        node.get_logger().warning("started again: the robot may have left initial_pose by now")
        return []
    memory.note("start", "used")
    position = np.array((initial.x, initial.y, initial.z)[:dimensions])
    return [Start(0.0, position, initial.yaw if initial.yaw_known else None)]
