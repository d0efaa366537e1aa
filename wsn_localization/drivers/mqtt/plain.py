"""This package's own format, for any receiver that can publish JSON."""

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.mqtt.payloads import Packet, Record, level, name, number, record

_LAST_STAMP = 2**31 - 1  # that a ROS message holds


def plain_packet(entry: object) -> Packet:
    """{"target", "anchor", "rssi"[, "t"]}, where an empty target is the robot."""
    fields = record(entry)
    target = "" if fields.get("target") == "" else name(fields.get("target"), "target")
    t = None if fields.get("t") is None else _stamp(fields)
    return Packet(target, name(fields.get("anchor"), "anchor"), level(fields), t=t)


def _stamp(fields: Record) -> float:
    if not 0 <= (t := number(fields, "t")) < _LAST_STAMP:
        raise InputError("t is not Unix time in seconds")
    return t
