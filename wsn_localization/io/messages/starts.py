"""A start, to and from its message."""

from wsn_localization.core.inputs import Start
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    covariance_of,
    seconds,
    set_covariance,
    set_point,
    stamped,
)
from wsn_localization.io.messages.message import Message


def fill_start(message: Message, start: Start, frame: str = "map") -> Message:
    stamped(message, start.t, frame)
    message.target = start.target
    if start.position is not None:
        message.dimensions = len(start.position)
        set_point(message.position, start.position)
    if start.covariance is not None:
        set_covariance(message.covariance, start.covariance)
    if start.yaw is not None:
        message.has_yaw, message.yaw = True, float(start.yaw)
        message.yaw_variance = float(start.yaw_variance)
    return message


def start_from(message: Message) -> Start:
    size = message.dimensions
    return Start(
        seconds(message.header.stamp),
        coordinates_of(message.position, size) if size else None,
        message.yaw if message.has_yaw else None,
        covariance_of(message.covariance, size) if size and message.covariance.any() else None,
        message.yaw_variance,
        message.target,
    )
