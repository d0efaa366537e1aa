"""Where the robot was in its odometry frame, over the last seconds."""

import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter
from typing import Any

from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.messages.geometry import seconds
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.static_frames import StaticFrames, matrix_of
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, ODOM
from wsn_localization.pipeline.node_parameters import FrameParameters

_SAMPLES = 2000
# A longer step back in time is a bag that loops, not a message that was overtaken.
_REORDERING = 1.0
# Only a pose needs the odometry, and whatever brings one has the inbox read these topics too.
_GATHER = 0.2


class OdometryTrack:
    """Follows odom -> base on /tf, which is what Nav2 composes with; failing that, `odom`."""

    def __init__(self, inbox: Inbox, static: StaticFrames, frames: FrameParameters) -> None:
        self._static, self._frames = static, frames
        self._odom_frame = frames.odom_frame_id.encode()
        self._from_tf: deque[OdometrySample] = deque(maxlen=_SAMPLES)
        self._from_topic: deque[OdometrySample] = deque(maxlen=_SAMPLES)
        # The stamps of any odom -> base that this node sent itself.
        self.own_stamps: deque[float] = deque(maxlen=100)
        inbox.listen("/tf", TFMessage, BEST_EFFORT, self._read_tf, raw=True, gather=_GATHER)
        inbox.listen(
            ODOM.name, ODOM.message, BEST_EFFORT, self._read_topic, raw=True, gather=_GATHER
        )

    @property
    def source(self) -> str | None:
        return "/tf" if self._from_tf else ODOM.name if self._from_topic else None

    def at(self, t: float) -> OdometrySample | None:
        """Interpolated; the newest sample if `t` is later, and None if it is long past."""
        samples = self._from_tf or self._from_topic
        if not samples or t < samples[0].t - _REORDERING:
            return None
        index = bisect_left(samples, t, key=attrgetter("t"))
        if index in (0, len(samples)):
            return samples[-1 if index else 0]
        old, new = samples[index - 1], samples[index]
        share = (t - old.t) / (new.t - old.t)
        x, y = old.x + share * (new.x - old.x), old.y + share * (new.y - old.y)
        return OdometrySample(t, x, y, old.yaw + share * wrap_angle(new.yaw - old.yaw))

    def _read_topic(self, data: bytes) -> None:
        if not self._from_tf:
            _append(self._from_topic, ODOM.decode(data))

    def _read_tf(self, data: bytes) -> None:
        if self._odom_frame in data:  # most of a robot's transforms are not worth unpacking
            for link in deserialize_message(data, TFMessage).transforms:
                self._read_link(link)

    def _read_link(self, link: Any) -> None:
        t = seconds(link.header.stamp)
        if link.header.frame_id.lstrip("/") != self._frames.odom_frame_id or t in self.own_stamps:
            return
        base = self._static.pose_of(self._frames.base_frame_id, link.child_frame_id)
        if base is not None:
            (cos, _, _, x), (sin, _, _, y) = (matrix_of(link.transform) @ base)[:2].tolist()
            _append(self._from_tf, OdometrySample(t, x, y, math.atan2(sin, cos)))


def _append(samples: deque[OdometrySample], sample: OdometrySample) -> None:
    if not (sample.t and math.isfinite(sample.x + sample.y + sample.yaw)):
        return
    if samples and sample.t < samples[-1].t - _REORDERING:
        samples.clear()
    if not samples or sample.t > samples[-1].t:
        samples.append(sample)
