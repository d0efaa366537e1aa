"""Where the robot was in its odometry frame, over the last seconds."""

import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter

from geometry_msgs.msg import TransformStamped

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.messages.geometry import seconds
from wsn_localization.io.messages.transforms import Link
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, ODOM
from wsn_localization.nodes.runtime.transform_listener import TransformListener, transforms_in
from wsn_localization.settings.node_parameters import FrameParameters

_SAMPLES = 2000
# A longer step back in time is a bag that loops, not a message that was overtaken.
_REORDERING = 1.0
# Only a pose needs the odometry, and whatever brings one has the inbox read this topic too.
_GATHER = 0.2


class OdometryTrack:
    """Follows odom -> base on /tf, which is what Nav2 composes with; failing that, `odom`."""

    def __init__(self, inbox: Inbox, listener: TransformListener, frames: FrameParameters) -> None:
        self._listener, self._frames = listener, frames
        self._topic = listener.topic
        self._from_tf: deque[OdometrySample] = deque(maxlen=_SAMPLES)
        self._from_topic: deque[OdometrySample] = deque(maxlen=_SAMPLES)
        # The stamps of any links below the odometry frame that this node sent itself.
        self.own_stamps: deque[float] = deque(maxlen=100)
        self._watched: list[bytes] = []
        self._update()
        listener.on_static.append(self._update)
        listener.follow(self._update, self._unpack)
        inbox.listen(
            ODOM.name, ODOM.message, BEST_EFFORT, self._read_topic, raw=True, gather=_GATHER
        )

    @property
    def source(self) -> str | None:
        return self._topic if self._from_tf else ODOM.name if self._from_topic else None

    @property
    def top(self) -> str:
        """The odometry frame if it is above the base frame, and else the root of their tree."""
        links = self._links()
        return links[-1].parent if links else self._frames.base_frame_id

    def base_in(self, frame: str) -> Array | None:
        return self._listener.tree.matrix(frame, self._frames.base_frame_id)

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

    def _links(self) -> list[Link]:
        """From the base frame up, as far as the odometry frame."""
        links = self._listener.tree.links_above(self._frames.base_frame_id)
        children = [link.child for link in links]
        odom = self._frames.odom_frame_id
        return links[: children.index(odom)] if odom in children else links

    def _unpack(self, data: bytes) -> list[TransformStamped]:
        # Most of a robot's transforms, such as those of its wheels, are not worth unpacking.
        if not any(name in data for name in self._watched):
            return []
        odom = self._frames.odom_frame_id
        return [
            link
            for link in transforms_in(data)
            if link.child_frame_id.lstrip("/") != odom
            and seconds(link.header.stamp) not in self.own_stamps
        ]

    def _update(self) -> None:
        if self._topic != self._listener.topic:
            self._topic = self._listener.topic
            self._from_tf.clear()
        odom, top = self._frames.odom_frame_id, self.top
        moving = [link for link in self._links() if link.t is not None]
        names = {odom, top, *(link.child for link in moving if link.parent != odom)}
        self._watched = [name.encode() for name in names]
        if top == odom and moving and (base := self.base_in(odom)) is not None:
            _append(self._from_tf, planar_sample(moving[-1].t or 0.0, base))


def planar_sample(t: float, matrix: Array) -> OdometrySample:
    (cos, _, _, x), (sin, _, _, y) = matrix[:2].tolist()
    return OdometrySample(t, x, y, math.atan2(sin, cos))


def _append(samples: deque[OdometrySample], sample: OdometrySample) -> None:
    if not (sample.t and math.isfinite(sample.x + sample.y + sample.yaw)):
        return
    if samples and sample.t < samples[-1].t - _REORDERING:
        samples.clear()
    if not samples or sample.t > samples[-1].t:
        samples.append(sample)
