"""Where the robot was in its odometry frame, over the last seconds."""

from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.odometry_sources import OdometryHistory
from wsn_localization.io.messages.tf_odometry import TfOdometry
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, ODOM
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.settings.node_parameters import FrameParameters

# Only a pose needs the odometry, and whatever brings one has the inbox read this topic too.
_GATHER = 0.2


class OdometryTrack:
    """Follows odom -> base on /tf, which is what Nav2 composes with; failing that, `odom`."""

    def __init__(self, inbox: Inbox, listener: TransformListener, frames: FrameParameters) -> None:
        self._listener, self._topic = listener, listener.topic
        self.tf = TfOdometry(listener.tree, frames.odom_frame_id, frames.base_frame_id)
        self._from_tf, self._from_topic = OdometryHistory(), OdometryHistory()
        listener.on_static.append(self._read_static)
        listener.read_moving(lambda data: self._keep(self.tf.read(data)), _GATHER)
        inbox.listen(
            ODOM.name, ODOM.message, BEST_EFFORT, self._read_topic, raw=True, gather=_GATHER
        )

    @property
    def source(self) -> str | None:
        if self._from_tf.samples:
            return self._topic
        return ODOM.name if self._from_topic.samples else None

    @property
    def history(self) -> OdometryHistory:
        return self._from_tf if self._from_tf.samples else self._from_topic

    def _read_topic(self, data: bytes) -> None:
        if not self._from_tf.samples:
            self._from_topic.add(self.tf.of_base(data))

    def _read_static(self) -> None:
        if self._topic != self._listener.topic:
            self._topic, self._from_tf = self._listener.topic, OdometryHistory()
        self.tf.watch()
        self._keep(self.tf.newest())

    def _keep(self, sample: OdometrySample | None) -> None:
        if sample:
            self._from_tf.add(sample)
