"""Drives the demo's robot to its goals from what Nav2 would have: /tf, `amcl_pose` and a laser."""

from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.duration import Duration
from sensor_msgs.msg import LaserScan

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.odometry_sources import OdometryHistory
from wsn_localization.io.messages import poses, wire
from wsn_localization.io.messages.geometry import heading
from wsn_localization.nodes.nav2.correction import Correction
from wsn_localization.nodes.nav2.fitness import has_heading
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.nodes.tools.simulator import SimulatorParameters
from wsn_localization.nodes.tools.simulator_inputs import fill_command
from wsn_localization.settings.node_parameters import FrameParameters
from wsn_localization.simulation.pilot import GOAL_TOLERANCE, Pilot, goals_of
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

# Each goal, stamped with the time at which the robot had come to rest there.
GOAL_REACHED = topics.Topic("goal_reached", PoseStamped, poses.fill_truth, poses.truth_from)
# Seconds for which the robot brakes and waits at a goal.
_PAUSE = 0.5


class DemoDriverNode(BaseNode):
    """It takes the simulator's parameters, and goes by stamps, so it works at any rate."""

    def __init__(self) -> None:
        super().__init__("demo_driver")
        settings, self._frames = self.declare(SimulatorParameters), self.declare(FrameParameters)
        scenario = load_scenario(settings.scenario, parse_changes(map(str, settings.changes)))
        self._pilots = deque(Pilot(scenario, goal) for goal in goals_of(scenario))
        self._corrections = OdometryHistory()
        self._base: OdometrySample | None = None
        self._pose: Pose | None = None
        self._arrived_at: float | None = None
        self._commands = self.create_publisher(Twist, "cmd_vel", 10)
        self._reached = self.advertise(GOAL_REACHED, self._frames.global_frame_id)
        TransformListener(self).read_moving(self._read_tf)
        self.subscribe(topics.AMCL_POSE, self._keep_pose)
        self.create_subscription(LaserScan, "scan", self.guarded(self._steer), 1)

    def _keep_pose(self, pose: Pose) -> None:
        self._pose = pose

    def _read_tf(self, data: bytes) -> None:
        for link in wire.links_from(data):
            sample = OdometrySample(link.t or 0.0, *link.translation[:2], heading(*link.rotation))
            if link.child == self._frames.odom_frame_id:
                self._corrections.add(sample)
            elif link.child == self._frames.base_frame_id:
                self._base = sample

    def _steer(self, scan: LaserScan) -> None:
        base, pose = self._base, self._pose
        if not (base and pose and self._pilots and (frame := self._corrections.at(base.t))):
            return
        place = Correction(complex(frame.x, frame.y), frame.yaw).place(base)
        pilot, speed, turn_rate = self._pilots[0], 0.0, 0.0
        if self._arrived_at is not None:
            if base.t - self._arrived_at >= _PAUSE:
                self._finish_goal(base.t)
        elif abs(place - pilot.goal) <= GOAL_TOLERANCE and not pose.lost:
            self._arrived_at = base.t
        else:
            yaw = frame.yaw + base.yaw if has_heading(pose) else None
            speed, turn_rate = pilot.command(place, yaw, np.array(scan.ranges))
        self._commands.publish(fill_command(Twist(), (complex(speed), turn_rate)))

    def _finish_goal(self, t: float) -> None:
        goal, self._arrived_at = self._pilots.popleft().goal, None
        self._reached.publish(Pose(t, np.array([goal.real, goal.imag]), np.zeros((2, 2))))
        if not self._pilots:
            self._reached.publisher.wait_for_all_acked(Duration(seconds=5))
            self.stop()


def main() -> int:
    return run_node(DemoDriverNode)
