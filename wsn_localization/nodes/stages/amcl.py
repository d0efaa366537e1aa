"""The node that gives the pose, standing in for Nav2's AMCL under that name."""

from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from std_srvs.srv import Empty

from wsn_localization.core.inputs import Start
from wsn_localization.core.stage import Status
from wsn_localization.nodes.bringup.graph import AMCL
from wsn_localization.nodes.runtime.topics import AMCL_POSE, LATCHED, START
from wsn_localization.nodes.stages.stage_node import StageNode
from wsn_localization.pipeline.node_parameters import FrameParameters, Nav2Parameters


class AmclNode(LifecycleNodeMixin, StageNode):
    """It follows its input in every lifecycle state, and publishes only while active."""

    def __init__(self) -> None:
        StageNode.__init__(self, AMCL)
        LifecycleNodeMixin.__init__(self, enable_communication_interface=True)
        self.active = False
        frame = self.declare(FrameParameters).global_frame_id
        self._amcl_pose = self.advertise(AMCL_POSE, frame, qos=LATCHED)
        self._start = self.advertise(START, frame)
        if self.robot:
            self.robot.outlets.append(self._amcl_pose)
        self.create_service(Empty, "reinitialize_global_localization", self._forget)
        self.create_service(Empty, "request_nomotion_update", self._repeat)
        if self.declare(Nav2Parameters).autostart:
            self.trigger_configure()
            self.trigger_activate()

    def on_activate(self, state: Any) -> Any:
        self.active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self.active = False
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def status(self) -> Status:
        return super().status().merged(Status(facts={"active": str(self.active).lower()}))

    def _forget(self, request: Any, response: Any) -> Any:
        # Through the topic, so that the box forgets too.
        self._start.publish(Start(self.ros_time(), None))
        return response

    def _repeat(self, request: Any, response: Any) -> Any:
        # Every scan is used whether the robot moves or not, so the newest pose is up to date.
        if self.active and self.robot and self.robot.newest:
            self._amcl_pose.publish(self.robot.newest)
        return response
