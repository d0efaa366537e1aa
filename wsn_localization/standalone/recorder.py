"""Writes values to a bag as the messages that the nodes would have published."""

import math
import time
from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy as np
from rosbags.interfaces import Nodetype

from wsn_localization.core.estimates import Box, Pose, ZoneEstimate
from wsn_localization.core.failures import Failures
from wsn_localization.core.stage import Status
from wsn_localization.io.bags import types
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.io.messages import estimates, poses
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import RECORDED
from wsn_localization.settings.node_parameters import FrameParameters

_FLUSH_PERIOD = 1.0
# A topic, its type, what fills its message, and the frames that the message names.
_Topic = tuple[str, str, Callable[..., Message], Iterable[str]]
_TOPICS: dict[type, _Topic] = {
    **{s.kind: (s.name, s.message, s.fill, s.frames) for s in RECORDED},
    Pose: ("estimate", types.ESTIMATE, estimates.fill_estimate, ()),
    Box: ("box", types.BOX, estimates.fill_box, ()),
    ZoneEstimate: ("zone", types.ZONE, estimates.fill_zone, ()),
}
_TRUTH: _Topic = ("ground_truth", types.POSE, poses.fill_truth, ())
_TARGETS_TRUTH: _Topic = ("ground_truth/targets", *_TOPICS[Pose][1:])


class Recorder:
    """Takes readings, marks and estimates, and passes over the rest. `clock` notes arrivals."""

    def __init__(
        self, writer: BagWriter, duration: float = math.inf, clock: Callable[[], float] = time.time
    ) -> None:
        self._writer, self._clock, self._failures = writer, clock, Failures()
        self._flushed, self._ends = time.monotonic(), time.monotonic() + duration
        self.is_done = False

    def process(self, values: Iterable[object]) -> list[NoReturn]:
        for value in values:
            if topic := _TOPICS.get(type(value)):
                self._write(topic, value)
        if (now := time.monotonic()) - self._flushed >= _FLUSH_PERIOD:
            self._flushed = now
            self._writer.flush()
        self.is_done = now >= self._ends
        return []

    def add_truth(self, pose: Pose) -> None:
        self._write(_TARGETS_TRUTH if pose.target else _TRUTH, pose)

    def status(self) -> Status:
        return Status(self._failures.drops.copy(), facts={"saved": str(self._writer.saved)})

    def _write(self, topic: _Topic, value: object) -> None:
        name, kind, fill, frames = topic
        try:
            data = _serialized(fill(_blank(kind), value, *FrameParameters().ids(frames)), kind)
        except Exception as error:
            self._failures.count(error)
        else:
            self._writer.write(f"/{name}", kind, round(self._clock() * 1e9), data)


def _blank(kind: str) -> Message:
    """A message with ROS's defaults, which rosbags' classes don't have."""
    store = types.typestore()
    fields: dict[str, Message] = {}
    for name, field in store.fielddefs[kind][1]:
        if field[0] == Nodetype.NAME:
            fields[name] = _blank(field[1])
        elif field[0] == Nodetype.BASE:
            fields[name] = "" if field[1][0] == "string" else 0
        else:
            fields[name] = np.zeros(field[1][1]) if field[0] == Nodetype.ARRAY else []
    if kind == "geometry_msgs/msg/Quaternion":
        fields["w"] = 1.0
    return store.types[kind](**fields)


def _serialized(message: Message, kind: str) -> bytes:
    """rosbags takes a sequence of numbers only as an array of exactly its type."""
    store = types.typestore()
    for name, field in store.fielddefs[kind][1]:
        if field[0] == Nodetype.SEQUENCE and (item := field[1][0][1][0]) != "string":
            setattr(message, name, np.asarray(getattr(message, name), item))
    return bytes(store.serialize_cdr(message, kind))
