"""What a tf2 buffer would make of the messages on /tf."""

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.io.messages.geometry import seconds, yaw_of


def links(messages, child):
    """Stamps, positions as complex numbers, and yaws that change the short way round."""
    found = [
        x for message in list(messages) for x in message.transforms if x.child_frame_id == child
    ]
    return (
        np.array([seconds(x.header.stamp) for x in found]),
        np.array([complex(x.transform.translation.x, x.transform.translation.y) for x in found]),
        np.unwrap([yaw_of(x.transform.rotation) for x in found]),
    )


def errors_of_lookups(messages, truth):
    """The times, and the errors of place and heading, of map -> base_link at each odometry."""
    stamps, origins, turns = links(messages, "odom")
    times, places, yaws = links(messages, "base_link")
    turn = np.interp(times, stamps, turns)
    believed = np.interp(times, stamps, origins) + np.exp(1j * turn) * places
    known = [pose.t for pose in truth]
    true_places = np.interp(times, known, [complex(*pose.position) for pose in truth])
    true_yaws = np.interp(times, known, np.unwrap([pose.yaw for pose in truth]))
    held = (stamps[0] <= times) & (times <= min(stamps[-1], known[-1]))
    errors = times, np.abs(believed - true_places), np.abs(wrap_angle(yaws + turn - true_yaws))
    return tuple(column[held] for column in errors)
