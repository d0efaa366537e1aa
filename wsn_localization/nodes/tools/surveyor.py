"""Collects a survey from live topics, giving each scan its place at once."""

from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PointStamped
from rclpy.qos import QoSProfile

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.io.bags.decoding import POSE_FROM
from wsn_localization.io.bags.types import ANY_POSE, ESTIMATE
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.survey_node import SurveyNode, SurveyOptions
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.pairing import Pairing
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.readings import SurveyReadings


class SurveyorNode(SurveyNode):
    uses_callback_groups = True  # it subscribes late to a topic whose type it must first see

    def __init__(self, log: SurveyLog, progress: Progress, options: SurveyOptions) -> None:
        super().__init__(progress, options)
        self._log, self._pairing = log, Pairing(self.drops)
        self._readings = SurveyReadings(options.target, self.drops, options.pose == "none")
        self._clicked: Array | None = None
        self._taken, self._has_heard = 0, False
        self._awaits_topic = options.pose not in ("tf", "click", "none")
        self._save = self.writing(self._append)
        self.subscribe(topics.RSSI, self._on_scan, self.sensor_qos)
        if options.pose != "none":
            self.transforms.follow(self._on_tf)
        if options.pose == "click":
            on_click = self.guarded(self._on_click)
            self.create_subscription(PointStamped, "clicked_point", on_click, topics.RELIABLE)

    def start(self) -> None:
        print(f"Surveying into {self._log.path}; Ctrl-C ends it.", flush=True)

    def close(self) -> None:
        if (waiting := len(self._pairing.waiting)) and not 0 < self.options.scans == self._taken:
            self.drops["no pose near its stamp"] += waiting
        super().close()

    def status(self) -> Status:
        circular = self.options.pose == "tf" and self.count_publishers(topics.ESTIMATE.name)
        warnings = ["this package's localizer is running; don't survey by its poses"]
        return super().status().merged(Status(warnings=warnings if circular else []))

    def tick(self) -> None:
        if self._awaits_topic:
            self._find_pose_topic()
        super().tick()

    def state(self) -> str:
        frames, source = self.frames, self.options.pose
        if source == "click" and self._clicked is None:
            return "click where the receiver is"
        if not self._has_heard:
            return self.waiting_for("rssi")
        if self._awaits_topic or len(self._pairing.waiting) > 2:
            link = f"{frames.global_frame_id} -> {frames.base_frame_id}"
            return f"waiting for a pose from {link if source == 'tf' else source}"
        return "collecting"

    def _on_scan(self, raw: Scan) -> None:
        if not self.is_wanted(raw.target):
            return
        source, self._has_heard = self.options.pose, True
        if (source == "click" and self._clicked is None) or not (scan := self._readings.add(raw)):
            return
        with self.progress.lock:
            self.progress.hear(scan)
        if source in ("click", "none"):
            self._save((scan, self._clicked))
        else:
            for pair in self._pairing.add_scan(scan):
                self._save(pair)

    def _on_tf(self) -> None:
        frames = self.frames.global_frame_id, self.frames.base_frame_id
        if self.options.pose == "tf" and (pose := self.transforms.tree.pose(*frames)):
            self._add_pose(pose)

    def _on_pose(self, kind: str, message: Message) -> None:
        pose = POSE_FROM[kind](message)
        if kind != ESTIMATE or pose.target == self.options.target:
            position = self.in_global_frame(pose.position, message.header.frame_id, pose.t)
            self._add_pose(replace(pose, position=position))

    def _on_click(self, message: Message) -> None:
        self._clicked = self.clicked(message)
        self._readings, self._taken = SurveyReadings(self.options.target, self.drops), 0

    def _add_pose(self, pose: Pose) -> None:
        for pair in self._pairing.add_pose(pose):
            self._save(pair)

    def _append(self, placed: tuple[Scan, Array | None]) -> None:
        scan, position = placed
        self._log.append(scan, position)
        self.progress.coverage(self.progress.floor).add(scan.anchors, position, self.options.room)
        self._taken += 1
        if self._taken == self.options.scans:
            self._clicked = None
            if self.options.pose != "click":
                self.stop()

    def _find_pose_topic(self) -> None:
        topic = self.options.pose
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
            self._awaits_topic = False
