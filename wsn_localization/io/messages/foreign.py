"""Other packages' messages that hold a level or a range.

None of them has a usable stamp, so a reading gets the time at which it arrived. Their packages are
not needed to read a bag: `fields` gives the layout, up to the last field that is used.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.inputs import Ranges, Scan
from wsn_localization.io.messages.message import Message


@dataclass(frozen=True)
class ForeignType:
    """`topic` is ours for such readings. A reading's target is the tag's number, if it has one."""

    topic: str
    fields: str
    convert: Callable[[Message, float], Scan | Ranges]


def _connection(message: Message, t: float) -> Scan:
    return Scan(t, (message.bssid,), np.array([message.signal_level], float))


def _ranging(message: Message, t: float) -> Ranges:
    metres = np.array([message.range / 1000])
    return Ranges(t, (str(message.anchor_id),), metres, target=str(message.tag_id))


def _sensor_uwb(message: Message, t: float) -> Ranges:
    metres = np.array([message.distance], float)
    return Ranges(t, (str(message.mac_dest),), metres, target=str(message.mac))


FOREIGN_TYPES = {
    "wireless_msgs/msg/Connection": ForeignType(
        "rssi",
        "float32 bitrate, int16 txpower, string link_quality_raw, float32 link_quality, "
        "int16 signal_level, int16 noise_level, string essid, string bssid",
        _connection,
    ),
    "gtec_msgs/msg/Ranging": ForeignType(
        "ranges", "int16 anchor_id, int16 tag_id, int32 range", _ranging
    ),
    "px4_msgs/msg/SensorUwb": ForeignType(
        "ranges",
        "uint64 timestamp, uint32 sessionid, uint32 time_offset, uint32 counter, uint16 mac, "
        "uint16 mac_dest, uint16 status, uint8 nlos, float32 distance",
        _sensor_uwb,
    ),
}
