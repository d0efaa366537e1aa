"""Tells the inertial stage how the IMU sits on the robot."""

from collections.abc import Callable

from wsn_localization.core.inputs import ImuSample, Quaternion
from wsn_localization.io.messages import wire
from wsn_localization.nodes.runtime.transform_listener import TransformListener


class Mounting:
    """Looks the frame of the IMU's messages up in /tf_static."""

    def __init__(
        self,
        listener: TransformListener,
        base_frame: str,
        set_mounting: Callable[[Quaternion], None],
    ) -> None:
        self._tree, self._base_frame, self._set_mounting = listener.tree, base_frame, set_mounting
        self._imu_frame: str | None = None
        self._rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)
        self.source = "no IMU yet"
        listener.on_static.append(self._look_up)

    def read(self, data: bytes) -> ImuSample:
        if (frame := wire.frame_of(data)) != self._imu_frame:
            self._imu_frame = frame
            self._look_up()
        return wire.imu_from(data)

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
