"""Plays a scenario as a robot's drivers would publish it."""

import re
import time
from dataclasses import dataclass

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages.geometry import stamped
from wsn_localization.io.sensors.registry import SENSORS
from wsn_localization.nodes.nav2.map_transform import frame_pose, planar_link
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF
from wsn_localization.nodes.tools.playback import TARGETS_TRUTH, PlaybackNode
from wsn_localization.settings.node_parameters import FrameParameters
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes

_NO_NAMES: tuple[str, ...] = ()
# Simulated time starts here, since a stamp of zero means "not set" to much of ROS.
SIMULATED_EPOCH = 1000.0


@dataclass(frozen=True)
class SimulatorParameters(Parameters):
    scenario: str = parameter("building", "A scenario file, or the name of a shipped one.")
    changes: tuple[str, ...] = parameter(_NO_NAMES, "Changes to it, such as radio.noise=5.")
    duration: float = parameter(0.0, "Seconds to play; 0 is the scenario's own.", minimum=0.0)
    rate: float = parameter(1.0, "Simulated seconds in a real one.", minimum=0.001, unit="1")
    publish_clock: bool = parameter(False, "Publish /clock, and stamp with it.")
    publish_start: bool = parameter(False, "Publish the true start pose on `start`.")
    publish_map_tf: bool = parameter(False, "Also stand in for a perfect SLAM on /tf.")
    wait: bool = parameter(True, "Begin only when the topics have subscribers.")
    wait_for: tuple[str, ...] = parameter(
        _NO_NAMES, "Nodes that must be listening before it begins."
    )


class SimulatorNode(PlaybackNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._settings = settings = self.declare(SimulatorParameters)
        self._frames = frames = self.declare(FrameParameters)
        changes = parse_changes(map(str, settings.changes))
        changes |= {"run.duration": settings.duration} if settings.duration else {}
        scenario = load_scenario(settings.scenario, changes)
        self._simulation = Simulation(scenario)
        self._truth: Pose | None = None
        imu_frame = _imu_frame(frames.base_frame_id)
        for sensor in SENSORS:
            topic = topics.TOPIC_OF[sensor.kind]
            names = [imu_frame] if topic in (topics.IMU, topics.MAG) else frames.ids(sensor.frames)
            self.offer_topic(topic, *names)
        truth = TARGETS_TRUTH if scenario.run.tags else topics.GROUND_TRUTH
        self.offer_topic(truth, frames.global_frame_id)
        if settings.publish_start:
            self.offer_topic(topics.START, frames.global_frame_id)
        if settings.publish_clock:
            self.offer_clock()
        self._tf = self.create_publisher(TFMessage, "/tf", topics.RELIABLE)
        if scenario.imu:
            link = stamped(TransformStamped(child_frame_id=imu_frame), 0.0, frames.base_frame_id)
            turn = link.transform.rotation
            turn.x, turn.y, turn.z, turn.w = scenario.imu.mounting()
            static = self.create_publisher(TFMessage, "/tf_static", STATIC_TF)
            static.publish(TFMessage(transforms=[link]))

    def work(self) -> None:
        settings, simulation = self._settings, self._simulation
        start = simulation.start()  # also loads what the first batch would have to wait for
        if settings.wait:
            self.wait_for_subscribers(settings.wait_for)
        start.t = SIMULATED_EPOCH if settings.publish_clock else time.time()
        if settings.publish_start:
            self.publish_value(start)
            self.drain()
        self.play(((v.t, v) for v in simulation.stream(start.t)), self._publish, settings.rate)
        self.drain()

    def _publish(self, value: Stamped) -> None:
        self.publish_value(value)
        if type(value) is Pose and not value.target:
            self._truth = value
            if self._settings.publish_map_tf and not self._simulation.scenario.odometry:
                self._broadcast(OdometrySample(value.t, 0.0, 0.0, 0.0))
        elif type(value) is OdometrySample:
            self._broadcast(value)

    def _broadcast(self, odometry: OdometrySample) -> None:
        if not self._tf.get_subscription_count():
            return
        frames, truth, t = self._frames, self._truth, odometry.t
        place = (odometry.x, odometry.y)
        links = [planar_link(t, frames.odom_frame_id, frames.base_frame_id, place, odometry.yaw)]
        if self._settings.publish_map_tf and truth and truth.t == t:
            x, y, turn = frame_pose(truth, odometry, -odometry.yaw)
            shift = (x, y, *truth.position[2:])
            links.append(planar_link(t, frames.global_frame_id, frames.odom_frame_id, shift, turn))
        self._tf.publish(TFMessage(transforms=links))


def _imu_frame(base: str) -> str:
    """It has the base frame's prefix, so that robots which share /tf don't share this frame."""
    match = re.fullmatch(r"(.*)base_(link|footprint)", base)
    return f"{match[1]}imu_link" if match else f"{base}_imu_link"


def main() -> int:
    return run_node(SimulatorNode)
