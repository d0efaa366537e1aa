"""Gives the inertial stage the robot's odometry: from `odom`, and from /tf when that is silent."""

from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.odometry_sources import OdometrySwitch
from wsn_localization.io.messages.tf_odometry import TfOdometry
from wsn_localization.nodes.runtime.topics import ODOM
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.settings.node_parameters import FrameParameters


class OdometryInput:
    def __init__(self, listener: TransformListener, frames: FrameParameters) -> None:
        self._tf = TfOdometry(listener.tree, frames.odom_frame_id, frames.base_frame_id)
        self._switch = OdometrySwitch(ODOM.name)
        listener.on_static.append(self._tf.watch)

    @property
    def source(self) -> str:
        return self._switch.source

    def read_topic(self, data: bytes) -> list[OdometrySample]:
        return self._switch.add(ODOM.name, self._tf.of_base(data))

    def read_tf(self, data: bytes) -> list[OdometrySample]:
        sample = self._tf.read(data)
        return self._switch.add("/tf", sample) if sample else []
