"""Tells the inertial stage how the IMU sits on the robot."""

from collections.abc import Callable

from wsn_localization.core.inputs import Quaternion
from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages import wire
from wsn_localization.nodes.runtime.topics import IMU, Topic
from wsn_localization.nodes.runtime.transform_listener import TransformListener


class Mounting:
    """Looks the frame of the IMU's messages up in /tf_static.

    On a robot with no IMU, the magnetometer's frame takes its place.
    """

    def __init__(
        self,
        listener: TransformListener,
        base_frame: str,
        set_mounting: Callable[[Quaternion], None],
    ) -> None:
        self._tree, self._base_frame, self._set_mounting = listener.tree, base_frame, set_mounting
        self._imu_frame: str | None = None
        self._has_imu = False
        self._rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)
        self.source = "no IMU yet"
        listener.on_static.append(self._look_up)

    def reader(self, topic: Topic) -> Callable[[bytes], Stamped]:
        """Decodes the messages of `imu` or `mag`, and notes their frame."""
        decode: Callable[[bytes], Stamped] = topic.decode

        def read(data: bytes) -> Stamped:
            self._has_imu |= topic is IMU
            speaks_for_it = topic is IMU or not self._has_imu
            if speaks_for_it and (frame := wire.frame_of(data)) != self._imu_frame:
                self._imu_frame = frame
                self._look_up()
            return decode(data)

        return read

    def _look_up(self) -> None:
        if self._imu_frame is None:
            return
        rotation = self._tree.rotation(self._base_frame, self._imu_frame)
        if rotation is None:
            self.source = f"no static transform from {self._base_frame} to {self._imu_frame!r}"
            return
        self.source = f"from {self._base_frame} to {self._imu_frame}"
        if rotation != self._rotation:
            self._rotation = rotation
            self._set_mounting(rotation)
