"""Plays a scenario as a robot's drivers would publish it: along its own path, as cmd_vel drives
it, or as radio alone for a robot that another simulator moves."""

import cmath
import math
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample, Start
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages.fields import floats
from wsn_localization.io.messages.geometry import set_point, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import SENSORS
from wsn_localization.nodes.nav2.correction import Correction
from wsn_localization.nodes.nav2.map_transform import planar_link
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF
from wsn_localization.nodes.tools.playback import TARGETS_TRUTH, PlaybackNode
from wsn_localization.nodes.tools.simulator_inputs import Commands, TruePoses
from wsn_localization.settings.node_parameters import FrameParameters
from wsn_localization.simulation.driving import BEAMS, LASER_REACH, Vehicle
from wsn_localization.simulation.play import GuidedRun, Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

_NO_NAMES: tuple[str, ...] = ()
# Simulated time starts here, since a stamp of zero means "not set" to much of ROS.
SIMULATED_EPOCH = 1000.0
# A driven robot moves in steps of this many seconds, and its laser scans at every second one.
_STEP = 0.05
# A longer step in the true pose's stamps, in seconds, is a new run.
_LONGEST_GAP = 10.0


@dataclass(frozen=True)
class SimulatorParameters(Parameters):
    scenario: str = parameter("building", "A scenario file, or the name of a shipped one.")
    changes: tuple[str, ...] = parameter(_NO_NAMES, "Changes to it, such as radio.noise=5.")
    duration: float = parameter(
        0.0,
        "Seconds to play; 0 is the scenario's own, or no end with drive or true_pose.",
        minimum=0.0,
    )
    rate: float = parameter(1.0, "Simulated seconds in a real one.", minimum=0.001, unit="1")
    publish_clock: bool = parameter(False, "Publish /clock, and stamp with it.")
    publish_start: bool = parameter(False, "Publish the true start pose on `start`.")
    publish_map_tf: bool = parameter(False, "Also stand in for a perfect SLAM on /tf.")
    wait: bool = parameter(True, "Begin only when the topics have subscribers.")
    wait_for: tuple[str, ...] = parameter(
        _NO_NAMES, "Nodes that must be listening before it begins."
    )
    drive: bool = parameter(False, "Move as `cmd_vel` says, in place of the scenario's path.")
    enable_stamped_cmd_vel: bool = parameter(
        False, "`cmd_vel` is a TwistStamped, as Nav2 sends from Kilted on, and not a Twist."
    )
    true_pose: str = parameter(
        "", "Make only the radio, for the pose on this topic. `/tf` takes it from odom -> base."
    )
    true_pose_origin: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The x and y of that pose's frame in the scenario, in metres, and its yaw."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.true_pose and (self.drive or self.publish_clock or self.publish_start):
            raise InputError("true_pose goes with none of drive, publish_clock and publish_start")
        if len(self.true_pose_origin) != 3:
            raise InputError("true_pose_origin needs x, y and yaw")


class SimulatorNode(PlaybackNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._settings = settings = self.declare(SimulatorParameters)
        self._frames = frames = self.declare(FrameParameters)
        changes = parse_changes(map(str, settings.changes))
        changes |= {"run.duration": settings.duration} if settings.duration else {}
        changes |= dict.fromkeys(("imu", "odometry", "mag")) if settings.true_pose else {}
        self._simulation = Simulation(load_scenario(settings.scenario, changes))
        self._truth: Pose | None = None
        self._odometry: OdometrySample | None = None
        self._offer_topics()
        if settings.drive or settings.true_pose:
            self._simulation.check_guidable()
        if settings.drive:
            self._commands = Commands(self, settings.enable_stamped_cmd_vel)
            self._laser = self.create_publisher(LaserScan, "scan", 10)
        if settings.true_pose:
            self._poses = TruePoses(self, settings.true_pose, settings.true_pose_origin, frames)

    def work(self) -> None:
        settings, simulation = self._settings, self._simulation
        start = simulation.start()  # also loads what the first batch would have to wait for
        if settings.true_pose:
            self._follow()
            return
        if settings.wait:
            self.wait_for_subscribers(settings.wait_for)
        start.t = SIMULATED_EPOCH if settings.publish_clock else time.time()
        if settings.publish_start:
            self.publish_value(start)
            self.drain()
        if settings.drive:
            self._drive(start)
        else:
            self.play(((v.t, v) for v in simulation.stream(start.t)), self._publish, settings.rate)
        self.drain()

    def _offer_topics(self) -> None:
        settings, frames, scenario = self._settings, self._frames, self._simulation.scenario
        base, mounts = frames.base_frame_id, []
        imu_frame, antenna_frame = _own_frame(base, "imu"), ""
        if scenario.imu:
            mounts.append(stamped(TransformStamped(child_frame_id=imu_frame), 0.0, base))
            turn = mounts[0].transform.rotation
            turn.x, turn.y, turn.z, turn.w = scenario.imu.mounting()
        if any(scenario.robot.antenna):
            antenna_frame = _own_frame(base, "antenna")
            mounts.append(planar_link(0.0, base, antenna_frame, scenario.robot.antenna, 0.0))
        if mounts:
            static = self.create_publisher(TFMessage, "/tf_static", STATIC_TF)
            static.publish(TFMessage(transforms=mounts))
        for sensor in SENSORS:
            topic = topics.TOPIC_OF[sensor.kind]
            if topic in (topics.RSSI, topics.RANGES):
                self.offer_topic(topic, antenna_frame)
            elif topic is topics.ODOM and not settings.true_pose:
                self.offer_topic(
                    replace(topic, fill=self._fill_odometry), *frames.ids(sensor.frames)
                )
            elif topic in (topics.IMU, topics.MAG) and not settings.true_pose:
                self.offer_topic(topic, imu_frame)
            elif topic not in (topics.ODOM, topics.IMU, topics.MAG):
                self.offer_topic(topic, *frames.ids(sensor.frames))
        truth = TARGETS_TRUTH if scenario.run.tags else topics.GROUND_TRUTH
        resolve = self.resolve_topic_name
        self._gives_truth = resolve(settings.true_pose or "/tf") != resolve(truth.name)
        if self._gives_truth:
            self.offer_topic(truth, frames.global_frame_id)
        if settings.publish_start:
            self.offer_topic(topics.START, frames.global_frame_id)
        if settings.publish_clock:
            self.offer_clock()
        self._tf = self.create_publisher(TFMessage, "/tf", topics.RELIABLE)

    def _drive(self, start: Start) -> None:
        scenario, duration = self._simulation.scenario, self._settings.duration or math.inf
        assert start.position is not None
        vehicle = Vehicle(scenario.robot, scenario.plan, start.position, start.yaw or 0.0)
        run = self._simulation.guided(start.t, vehicle.position, vehicle.yaw)

        def steps() -> Iterator[tuple[float, int]]:
            for number in count(1):
                if number * _STEP > duration + _STEP / 2:
                    return
                yield start.t + number * _STEP, number

        def step(number: int) -> None:
            vehicle.step(_STEP, *self._commands.at(number * _STEP))
            for value in run.advance(number * _STEP, vehicle.position, vehicle.yaw):
                self._publish(value)
            if number % 2 == 0 and self._laser.get_subscription_count():
                self._laser.publish(self._laser_scan(start.t + number * _STEP, vehicle))

        self.play(steps(), step, self._settings.rate)

    def _follow(self) -> None:
        run: GuidedRun | None = None
        size, duration = self._simulation.dimensions, self._settings.duration or math.inf
        self.tell(f"waiting for a pose on {self._settings.true_pose}")
        for pose in self._poses:
            position, yaw = pose.position[:size], pose.yaw or 0.0
            if run is None or abs(pose.t - run.epoch - run.seconds) > _LONGEST_GAP:
                self.tell("following")
                run = self._simulation.guided(pose.t, position, yaw)
            elif pose.t - run.epoch > run.seconds:
                for value in run.advance(pose.t - run.epoch, position, yaw):
                    if self._gives_truth or type(value) is not Pose:
                        self.publish_value(value)
            if run.seconds >= duration:
                break
        self.drain()

    def _publish(self, value: Stamped) -> None:
        self.publish_value(value)
        if type(value) is Pose and not value.target:
            self._truth = value
            if self._settings.publish_map_tf and not self._simulation.scenario.odometry:
                self._broadcast(OdometrySample(value.t, 0.0, 0.0, 0.0))
        elif type(value) is OdometrySample:
            self._odometry = value
            self._broadcast(value)

    def _fill_odometry(self, message: Message, new: OdometrySample, *frames: str) -> Message:
        """With the velocity, which Nav2's controllers read."""
        if (old := self._odometry) and (seconds := new.t - old.t) > 0:
            way = complex(new.x - old.x, new.y - old.y) * cmath.rect(1 / seconds, -new.yaw)
            set_point(message.twist.twist.linear, (way.real, way.imag))
            message.twist.twist.angular.z = float(wrap_angle(new.yaw - old.yaw)) / seconds
        return topics.ODOM.fill(message, new, *frames)

    def _laser_scan(self, t: float, vehicle: Vehicle) -> LaserScan:
        first, second, *_, last = BEAMS.tolist()
        scan = LaserScan(angle_min=first, angle_max=last, angle_increment=second - first)
        ranges = vehicle.laser()
        scan.scan_time, scan.range_max = 2 * _STEP, LASER_REACH
        scan.ranges = floats(np.where(ranges < LASER_REACH, ranges, np.inf))
        return stamped(scan, t, self._frames.base_frame_id)

    def _broadcast(self, odometry: OdometrySample) -> None:
        if not self._tf.get_subscription_count():
            return
        frames, truth, t = self._frames, self._truth, odometry.t
        place = (odometry.x, odometry.y)
        links = [planar_link(t, frames.odom_frame_id, frames.base_frame_id, place, odometry.yaw)]
        if self._settings.publish_map_tf and truth and truth.t == t:
            origin, turn = Correction(turn=-odometry.yaw).towards(truth, odometry)
            shift = (origin.real, origin.imag, *truth.position[2:])
            links.append(planar_link(t, frames.global_frame_id, frames.odom_frame_id, shift, turn))
        self._tf.publish(TFMessage(transforms=links))


def _own_frame(base: str, sensor: str) -> str:
    """It has the base frame's prefix, so that robots which share /tf don't share this frame."""
    match = re.fullmatch(r"(.*)base_(link|footprint)", base)
    return f"{match[1]}{sensor}_link" if match else f"{base}_{sensor}_link"


def main() -> int:
    return run_node(SimulatorNode)
