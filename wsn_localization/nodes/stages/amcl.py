"""The node that gives the pose, standing in for Nav2's AMCL under that name."""

import time

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Empty

from wsn_localization.core.inputs import Start
from wsn_localization.core.stage import Status
from wsn_localization.nodes.nav2.bond import Bond
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import AMCL_POSE, LATCHED, START
from wsn_localization.nodes.stages.stage_node import StageNode
from wsn_localization.settings.node_parameters import (
    AMCL,
    BondParameters,
    FrameParameters,
    Nav2Parameters,
)

# Seconds for which a respawned node waits for its manager, which notices a broken bond after 4 s.
_MANAGER_WAIT = 5.0
_DISCOVERY_WAIT = 1.0


class AmclNode(LifecycleNodeMixin, StageNode):
    """It follows its input in every lifecycle state, and publishes only while active.

    It may become active by itself: at the start, with nav2.autostart, or after a respawn that no
    manager attends to. A lifecycle manager that turns up later begins with `configure`, and would
    abort the whole bring-up if that failed. So the node then steps back and obeys.
    """

    def __init__(self) -> None:
        StageNode.__init__(self, AMCL)
        LifecycleNodeMixin.__init__(self, enable_communication_interface=True)
        self.active = self._moved_by_itself = False
        self._bond = Bond(self, self.declare(BondParameters).bond_heartbeat_period)
        frame = self.declare(FrameParameters).global_frame_id
        self._amcl_pose = self.advertise(AMCL_POSE, frame, qos=LATCHED)
        self._start = self.advertise(START, frame)
        if self.robot:
            self.robot.outlets.append(self._amcl_pose)
        self.create_service(Empty, "reinitialize_global_localization", self._forget)
        self.create_service(Empty, "request_nomotion_update", self._repeat)
        # rclpy has no public way to see a request before its state machine does.
        self._obey = self._service_change_state.callback
        self._service_change_state.callback = self._change_state
        self._autostart = self.declare(Nav2Parameters).autostart
        self._state_before_respawn = self.memory.earlier.get("lifecycle")
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._resume_timer = self.create_timer(_MANAGER_WAIT, self._resume, clock=steady)

    @property
    def state(self) -> str:
        return str(self._state_machine.current_state[1])

    def start(self) -> None:
        given = self.given_parameters()
        # Only a parameter file that ROS itself has read can bring these.
        if ignored := sorted(n for n in given if "." not in n and not self.has_parameter(n)):
            names = ", ".join(ignored)
            self.get_logger().warning(f"ignoring parameters that don't apply here: {names}")
        if self._autostart and not self._state_before_respawn:
            self._rise_to("active")
        super().start()

    def close(self) -> None:
        self._bond.end()
        super().close()

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = True
        self._bond.begin()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = False
        self._bond.end()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def status(self) -> Status:
        own = Status(facts={"active": str(self.active).lower(), "lifecycle state": self.state})
        if not self.active:
            own.warnings.append(f"not active but {self.state}, so no pose or transform is sent")
        return own.merged(super().status())

    def _change_state(
        self, request: ChangeState.Request, response: ChangeState.Response
    ) -> ChangeState.Response:
        self._resume_timer.cancel()
        wanted = request.transition.label or request.transition.id
        if wanted in ("configure", Transition.TRANSITION_CONFIGURE) and self._should_step_back():
            if self.active:
                self.trigger_deactivate()
            self.trigger_cleanup()
        # Before Kilted, rclpy raises on a transition that the state does not allow.
        if not any(wanted in offer[:2] for offer in self._state_machine.available_transitions):
            self.get_logger().warning(f"transition {wanted} is not allowed while {self.state}")
            response.success = False
            return response
        response = self._obey(request, response)
        self._moved_by_itself = False
        self.memory.note("lifecycle", self.state)
        return response

    def _should_step_back(self) -> bool:
        if not self._moved_by_itself:
            return False
        return bool(self._state_before_respawn) or self._finds_manager()

    def _finds_manager(self) -> bool:
        """A manager's first request may arrive before DDS has told of its services."""
        deadline = time.monotonic() + _DISCOVERY_WAIT
        while time.monotonic() < deadline:
            services = self.get_service_names_and_types()
            if any(name.endswith("/manage_nodes") for name, _ in services):
                return True
            time.sleep(0.02)
        return False

    def _resume(self) -> None:
        self._resume_timer.cancel()
        if (state := self._state_before_respawn) in ("inactive", "active"):
            self.get_logger().warning(f"no lifecycle manager has called; becoming {state} again")
            self._rise_to(state)

    def _rise_to(self, state: str) -> None:
        self._moved_by_itself = True
        self.trigger_configure()
        if state == "active":
            self.trigger_activate()

    def _forget(self, request: Empty.Request, response: Empty.Response) -> Empty.Response:
        # Through the topic, so that the box forgets too.
        self._start.publish(Start(self.ros_time(), None))
        return response

    def _repeat(self, request: Empty.Request, response: Empty.Response) -> Empty.Response:
        # Every scan is used whether the robot moves or not, so the newest pose is up to date.
        if self.active and self.robot and self.robot.newest:
            self._amcl_pose.publish(self.robot.newest)
        return response


def main() -> int:
    return run_node(AmclNode)
