"""Collects a survey from live topics."""

import shutil
import sys
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.io.bags.types import ANY_POSE, ESTIMATE
from wsn_localization.io.bags.values import FROM_MESSAGE
from wsn_localization.io.messages.fields import finite
from wsn_localization.io.messages.geometry import coordinates_of
from wsn_localization.io.surveying.coverage import Coverage
from wsn_localization.io.surveying.log import SurveyLog
from wsn_localization.io.surveying.pairing import Pair, Pairing
from wsn_localization.io.surveying.readings import SurveyReadings
from wsn_localization.io.surveying.transforms import TransformTree
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.tools.playback import STATIC_TF
from wsn_localization.nodes.tools.recorder import message_class
from wsn_localization.nodes.viz.grids import coverage_grid
from wsn_localization.pipeline.node_parameters import FrameParameters

_TICK, _LOG_PERIOD = 0.25, 10.0


@dataclass(frozen=True)
class SurveyOptions:
    pose: str  # tf, click, none or a topic
    room: str
    target: str
    scans: int  # for each click, or else in all; 0 is no limit
    duration: float


class SurveyorNode(BaseNode):
    uses_callback_groups = True  # it subscribes late to a topic whose type it must first see

    def __init__(self, log: SurveyLog, coverage: Coverage, options: SurveyOptions) -> None:
        super().__init__("surveyor")
        self._log, self._coverage, self._options = log, coverage, options
        self._frames = self.declare(FrameParameters)
        self._readings = SurveyReadings(options.target, self.drops)
        self._pairing, self._tree = Pairing(self.drops), TransformTree()
        self._ends, self._logged = time.monotonic() + options.duration, time.monotonic()
        self._clicked: Array | None = None
        self._taken = 0
        self._failure: OSError | None = None
        self._awaits_topic = options.pose not in ("tf", "click", "none")
        self._grid = self.create_publisher(OccupancyGrid, "survey/coverage", topics.LATCHED)
        self._drawn = 0
        self.subscribe(topics.RSSI, self._on_scan)
        if options.pose == "tf":
            self._listen(TFMessage, "/tf", lambda m: self._on_tf(m, False), topics.RELIABLE)
            self._listen(TFMessage, "/tf_static", lambda m: self._on_tf(m, True), STATIC_TF)
        elif options.pose == "click":
            self._listen(PointStamped, "clicked_point", self._on_click, topics.RELIABLE)
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def start(self) -> None:
        print(f"Surveying into {self._log.path}; Ctrl-C ends it.", flush=True)

    def close(self) -> None:
        if (waiting := len(self._pairing.waiting)) and not 0 < self._options.scans == self._taken:
            self.drops["no pose near its stamp"] += waiting
        print("\r\x1b[K" if sys.stdout.isatty() else "", end="")
        for cause, count in self.drops.items():
            print(f"Left out {count}: {cause}")
        if self._failure:
            raise self._failure

    def status(self) -> Status:
        facts = {"scans": str(self._coverage.scans), "state": self._state()}
        circular = self._options.pose == "tf" and self.count_publishers(topics.ESTIMATE.name)
        warnings = ["this package's localizer is running; don't survey by its poses"]
        return super().status().merged(Status(warnings=warnings if circular else [], facts=facts))

    def _listen(self, message: type, topic: str, callback: Any, qos: Any) -> None:
        self.create_subscription(message, topic, self.guarded(callback), qos)

    def _on_scan(self, raw: Scan) -> None:
        source = self._options.pose
        if (source == "click" and self._clicked is None) or not (scan := self._readings.add(raw)):
            return
        if source in ("click", "none"):
            self._save(scan, self._clicked)
        else:
            self._save_all(self._pairing.add_scan(scan))

    def _on_tf(self, message: Any, static: bool) -> None:
        self._tree.add(message.transforms, static)
        if pose := self._tree.pose(self._frames.global_frame_id, self._frames.base_frame_id):
            self._save_all(self._pairing.add_pose(pose))

    def _on_pose(self, message: Any, kind: str) -> None:
        pose: Pose = FROM_MESSAGE[kind](self._in_global_frame(message))
        if kind != ESTIMATE or pose.target == self._options.target:
            self._save_all(self._pairing.add_pose(pose))

    def _on_click(self, message: Any) -> None:
        # RViz gives the height of whatever was hit, which says nothing of the receiver's.
        self._clicked = finite(coordinates_of(self._in_global_frame(message).point, 2))
        self._readings, self._taken = SurveyReadings(self._options.target, self.drops), 0

    def _in_global_frame(self, message: Any) -> Any:
        if message.header.frame_id.lstrip("/") != self._frames.global_frame_id:
            raise InputError(f"pose is not in frame {self._frames.global_frame_id}")
        return message

    def _save_all(self, pairs: list[Pair]) -> None:
        for scan, position in pairs:
            self._save(scan, position)

    def _save(self, scan: Scan, position: Array | None) -> None:
        if self.stopping.is_set():
            return
        try:
            self._log.append(scan, position)
        except OSError as error:
            self._failure = error
            self.stop()
            return
        self._coverage.add(scan.anchors, position, self._options.room)
        self._taken += 1
        if self._taken == self._options.scans:
            self._clicked = None
            if self._options.pose != "click":
                self.stop()

    def _tick(self) -> None:
        if self._awaits_topic:
            self._find_pose_topic()
        coverage, now = self._coverage, time.monotonic()
        if coverage.cells and coverage.scans != self._drawn and self._grid.get_subscription_count():
            self._drawn = coverage.scans
            self.guarded(self._draw)(coverage)
        line = f"{coverage.summary()}; {self._state()}"
        if sys.stdout.isatty():
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", flush=True)
        elif now - self._logged >= _LOG_PERIOD:
            self._logged = now
            print(line, flush=True)
        if now >= self._ends:
            self.stop()

    def _draw(self, coverage: Coverage) -> None:
        self._grid.publish(coverage_grid(coverage, self._frames.global_frame_id))

    def _find_pose_topic(self) -> None:
        topic = self._options.pose
        for offer in self.get_publishers_info_by_topic(self.resolve_topic_name(topic))[:1]:
            if (kind := offer.topic_type) not in ANY_POSE:
                raise InputError(f"--pose: {topic} is {kind}, not {' or '.join(ANY_POSE)}")
            qos = QoSProfile(
                depth=topics.QUEUE_DEPTH,
                reliability=offer.qos_profile.reliability,
                durability=offer.qos_profile.durability,
            )
            self._listen(message_class(kind), topic, lambda m, k=kind: self._on_pose(m, k), qos)
            self._awaits_topic = False

    def _state(self) -> str:
        frames, source = self._frames, self._options.pose
        if source == "click" and self._clicked is None:
            return "click where the receiver is"
        if not self.traffic[topics.RSSI.name].count:
            return "waiting for rssi"
        if self._awaits_topic or len(self._pairing.waiting) > 2:
            link = f"{frames.global_frame_id} -> {frames.base_frame_id}"
            return f"waiting for a pose from {link if source == 'tf' else source}"
        return "collecting"
