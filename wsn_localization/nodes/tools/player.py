"""Publishes a recording's sensors and truth, with their own stamps."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Generic

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Input, Mark
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.drivers.recordings import read_marks, read_recording
from wsn_localization.io.bags.decoding import DecodedBag
from wsn_localization.io.bags.ordering import in_stamp_order
from wsn_localization.io.bags.reader import Record
from wsn_localization.io.bags.types import TOPIC_TYPES
from wsn_localization.io.bags.values import INPUTS, check_inputs
from wsn_localization.io.estimates import read_truth
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.foreign import FOREIGN_TYPES
from wsn_localization.io.messages.tf_odometry import is_stand_in
from wsn_localization.io.runs import run_file
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.diagnostics import Traffic
from wsn_localization.nodes.runtime.transform_listener import STATIC_TF
from wsn_localization.nodes.tools.playback import TARGETS_TRUTH, Item, PlaybackNode
from wsn_localization.nodes.tools.recorder import ros_topic
from wsn_localization.settings.node_parameters import FrameParameters

_Value = Input | Mark | Pose
_FIRST_STAMP = 1e-9


@dataclass(frozen=True)
class PlayOptions:
    path: Path
    rate: float = 1.0
    clock: bool = False
    loop: bool = False
    wait: bool = True
    wait_for: Sequence[str] = ()
    layout: Layout = DETECT
    remap: Mapping[str, str] = field(default_factory=dict)


class _Player(PlaybackNode, Generic[Item]):
    def __init__(self, options: PlayOptions) -> None:
        super().__init__("player")
        self.options, self.frames = options, self.declare(FrameParameters)
        if options.clock:
            self.offer_clock()

    def items(self) -> Iterator[tuple[float, Item]]:
        raise NotImplementedError

    def publish(self, item: Item) -> None:
        raise NotImplementedError

    def work(self) -> None:
        items = self.items()  # a recording that can't be read is refused before any waiting
        if self.options.wait:
            self.wait_for_subscribers(self.options.wait_for)
        self.play(items, self.publish, self.options.rate)
        while self.options.loop and not self.stopping.wait(0.1):
            self.play(self.items(), self.publish, self.options.rate)
        self.drain()


class FolderPlayer(_Player[_Value]):
    def __init__(self, options: PlayOptions) -> None:
        super().__init__(options)
        self.offer_sensors(self.frames)
        self.offer_topic(topics.GROUND_TRUTH, self.frames.global_frame_id)
        self.offer_topic(TARGETS_TRUTH, self.frames.global_frame_id)

    def items(self) -> Iterator[tuple[float, _Value]]:
        path, layout = self.options.path, self.options.layout
        values: Iterator[_Value] = heapq.merge(
            read_recording(path, layout), read_marks(path, layout), key=attrgetter("t")
        )
        if path.is_dir() and (file := run_file(path, "truth")):
            values = heapq.merge(
                _timed_poses(read_truth(file, layout)), values, key=attrgetter("t")
            )
        return ((value.t, value) for value in values)

    def publish(self, item: _Value) -> None:
        # Tables often begin at 0 s, but in ROS a stamp of zero means "not set".
        item.t = item.t or _FIRST_STAMP
        self.publish_value(item)


class BagPlayer(_Player[Record]):
    """Sends the recorded bytes. What a localizer computed is left out, for the live one to do."""

    def __init__(self, options: PlayOptions) -> None:
        super().__init__(options)
        self._bag = bag = DecodedBag(options.path, options.remap)
        check_inputs(bag)
        self._senders = {}
        for name in (*INPUTS, "marks", "ground_truth", TARGETS_TRUTH.name, "tf", "tf_static"):
            if kind := bag.type_of(name):
                kind = TOPIC_TYPES[name][0] if kind in FOREIGN_TYPES else kind
                qos = STATIC_TF if name == "tf_static" else topics.RELIABLE
                self._senders[name] = self.create_publisher(
                    topics.message_class(kind), ros_topic(name), qos
                )
                self.traffic[name] = Traffic()
        # Before all else, so that the first IMU sample is already read with its mounting.
        for record in bag.records(["tf_static"]):
            self.publish(record)

    def items(self) -> Iterator[tuple[float, Record]]:
        records = self._bag.records(self._senders.keys() - {"tf_static"})
        return in_stamp_order(filter(None, map(self.guarded(self._as_played), records)))

    def publish(self, item: Record) -> None:
        self._senders[item.name].publish(item.data)
        self.traffic[item.name].add()

    def _as_played(self, record: Record) -> Record | None:
        if record.type in FOREIGN_TYPES:
            message = topics.SENSOR_TOPICS[record.name].encode(self._bag.value(record))
            kind = TOPIC_TYPES[record.name][0]
            return record._replace(type=kind, data=serialize_message(message))
        return self._without_corrections(record) if record.name == "tf" else record

    def _without_corrections(self, record: Record) -> Record | None:
        """What a localizer put on /tf would fight the live one, or pass for odometry."""
        if is_stand_in(wire.links_from(record.data)):
            return None
        links = deserialize_message(record.data, TFMessage).transforms
        world = self.frames.global_frame_id
        kept = [link for link in links if link.header.frame_id.lstrip("/") != world]
        return record._replace(data=serialize_message(TFMessage(transforms=kept))) if kept else None


def _timed_poses(truth: Trajectory) -> Iterator[Pose]:
    """None from a truth that has no times or no coordinates."""
    if "t" not in truth or "x" not in truth:
        return
    points = np.column_stack([truth[axis] for axis in "xyz" if axis in truth])
    exact = np.zeros((points.shape[1],) * 2)
    for row in np.argsort(truth["t"], kind="stable"):
        target = str(truth["target"][row]) if "target" in truth else ""
        yaw = float(np.nan_to_num(truth["yaw"][row])) if "yaw" in truth else None
        if np.isfinite(points[row]).all():
            yield Pose(float(truth["t"][row]), points[row], exact, target, yaw)
