"""Feeds a surveyor from the topics, and shows its progress in RViz."""

import math
import time
from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status
from wsn_localization.io.bags.decoding import POSE_FROM
from wsn_localization.io.bags.types import ANY_POSE, ESTIMATE
from wsn_localization.io.messages.fields import finite
from wsn_localization.io.messages.geometry import coordinates_of
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import SENSORS
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.nodes.viz.grids import coverage_grid
from wsn_localization.nodes.viz.markers import mark_dots
from wsn_localization.settings.node_parameters import FrameParameters, InputParameters
from wsn_localization.surveying.coverage import Coverage
from wsn_localization.surveying.surveyor import ScanSurveyor, Surveyor
from wsn_localization.surveying.terminal import Terminal
from wsn_localization.surveying.walk_surveyor import WalkSurveyor

_TICK = 0.25
# Seconds after which a moving transform is taken to have lost its broadcaster.
_STALE_AFTER = 10.0


class _SurveyNode(BaseNode):
    def __init__(self, surveyor: Surveyor, terminal: Terminal) -> None:
        super().__init__("surveyor")
        self._surveyor, self._terminal, self.failures = surveyor, terminal, surveyor.failures
        self.frames = self.declare(FrameParameters)
        self.sensor_qos = topics.RELIABLE if self.declare(InputParameters).reliable else None
        self.transforms = TransformListener(self)
        self._grid = self.create_publisher(OccupancyGrid, "survey/coverage", topics.LATCHED)
        self._drawn: object = None
        if surveyor.options.pose in ("click", "marks"):
            on_click = self.guarded(self._on_click)
            self.create_subscription(PointStamped, "clicked_point", on_click, topics.RELIABLE)
        self.create_timer(_TICK, self.tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def start(self) -> None:
        self._surveyor.process([])
        self._terminal.start()

    def status(self) -> Status:
        return self._surveyor.status()

    def tick(self) -> None:
        self._surveyor.process([])
        self._terminal.update()
        if self._grid.get_subscription_count():
            with (progress := self._surveyor.progress).lock:
                self.guarded(self._draw)(progress.coverage(progress.floor))
        if self._surveyor.is_done:
            self.stop()

    def in_global_frame(self, point: Array, frame: str, t: float = -math.inf) -> Array:
        """By the newest transform, unless that is long before the time `t`."""
        tree, wanted = self.transforms.tree, self.frames.global_frame_id
        matrix, moving = tree.matrix(wanted, frame), tree.pose(wanted, frame)
        if matrix is None or (moving and moving.t < t - _STALE_AFTER):
            raise InputError(f"pose is not in frame {wanted}")
        size = len(point)
        return finite(matrix[:size, :size] @ point + matrix[:size, 3])

    def _on_click(self, message: Message) -> None:
        """RViz gives the height of whatever was hit, which says nothing of the receiver's."""
        point = finite(coordinates_of(message.point, 3))
        self._surveyor.click(self.in_global_frame(point, message.header.frame_id)[:2])

    def _draw(self, coverage: Coverage) -> None:
        if coverage.cells and coverage.cells != self._drawn:
            self._drawn = coverage.cells.copy()
            self._grid.publish(coverage_grid(coverage, self.frames.global_frame_id))


class ScanSurveyNode(_SurveyNode):
    uses_callback_groups = True  # it subscribes late to a topic whose type it must first see

    def __init__(self, surveyor: ScanSurveyor, terminal: Terminal) -> None:
        super().__init__(surveyor, terminal)
        self._scans, self._source = surveyor, surveyor.options.pose
        surveyor.awaits_source = self._source not in ("tf", "click", "none")
        if self._source == "tf":
            surveyor.pose_source = f"{self.frames.global_frame_id} -> {self.frames.base_frame_id}"
        self.subscribe(topics.RSSI, surveyor.take, self.sensor_qos)
        if self._source != "none":
            self.transforms.follow(self._on_tf)

    def status(self) -> Status:
        circular = self._source == "tf" and self.count_publishers(topics.ESTIMATE.name)
        warnings = ["this package's localizer is running; don't survey by its poses"]
        return super().status().merged(Status(warnings=warnings if circular else []))

    def tick(self) -> None:
        if self._scans.awaits_source:
            self._find_pose_topic(self._source)
        super().tick()

    def _on_tf(self) -> None:
        frames = self.frames.global_frame_id, self.frames.base_frame_id
        if self._source == "tf" and (pose := self.transforms.tree.pose(*frames)):
            self._scans.add_pose(pose)

    def _on_pose(self, kind: str, message: Message) -> None:
        pose = POSE_FROM[kind](message)
        if kind != ESTIMATE or pose.target == self._scans.options.target:
            position = self.in_global_frame(pose.position, message.header.frame_id, pose.t)
            self._scans.add_pose(replace(pose, position=position))

    def _find_pose_topic(self, topic: str) -> None:
        for offer in self.get_publishers_info_by_topic(self.resolve_topic_name(topic))[:1]:
            if (kind := offer.topic_type) not in ANY_POSE:
                raise InputError(f"--pose: {topic} is {kind}, not {' or '.join(ANY_POSE)}")
            qos = QoSProfile(
                depth=topics.QUEUE_DEPTH,
                reliability=offer.qos_profile.reliability,
                durability=offer.qos_profile.durability,
            )
            on_pose = self.guarded(partial(self._on_pose, kind))
            self.create_subscription(topics.message_class(kind), topic, on_pose, qos)
            self._scans.awaits_source = False


class WalkSurveyNode(_SurveyNode):
    def __init__(self, surveyor: WalkSurveyor, terminal: Terminal) -> None:
        super().__init__(surveyor, terminal)
        self._walk = surveyor.walk
        self._walk.clock.own = self.ros_time
        self._dots = self.create_publisher(MarkerArray, "survey/marks", topics.LATCHED)
        self._shown: list[list[float]] = []
        for sensor in SENSORS:
            self.subscribe(topics.SENSOR_TOPICS[sensor.name], surveyor.take, self.sensor_qos)
        self.subscribe(topics.MARKS, surveyor.take)
        self.transforms.follow(lambda: None)  # RViz may have another fixed frame than the map's

    def close(self) -> None:
        with self._walk.lock:
            self._walk.clock.own = time.time  # the page may still ask, when this node is gone

    def tick(self) -> None:
        super().tick()
        walk = self._walk
        with walk.lock:
            here = [mark.position for mark in walk.marks if mark.floor in (None, walk.floor)]
        if (places := [at[:2].tolist() for at in here if at is not None]) != self._shown:
            self._shown = places
            dots = mark_dots(places, self.frames.global_frame_id)
            self._dots.publish(MarkerArray(markers=[dots]))


def survey_node(surveyor: ScanSurveyor | WalkSurveyor, terminal: Terminal) -> BaseNode:
    if isinstance(surveyor, WalkSurveyor):
        return WalkSurveyNode(surveyor, terminal)
    return ScanSurveyNode(surveyor, terminal)
