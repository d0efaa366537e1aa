"""Reads JSON that anyone on the broker may have written.

Errors never quote the payload: they are counted by their text and logged, and it may hold a key.
"""

import json
import math
from codecs import BOM_UTF8
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_NAME_LENGTH, WEAKEST_RSSI

MAX_PAYLOAD_BYTES = 1 << 20
MAX_DEPTH = 16
Record = Mapping[str, object]


class Packet(NamedTuple):
    """One level of a tag, or of another receiver, at the receiver `anchor`.

    `address` is a second id that the tag is known by, and `t` is the sender's own stamp.
    """

    target: str
    anchor: str
    rssi: float
    address: str = ""
    age: float | None = None
    t: float | None = None
    from_receiver: bool = False


def decode(payload: bytes) -> object:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError("payload too large")
    try:
        document = json.loads(payload.removeprefix(BOM_UTF8).decode())
    except RecursionError:
        raise InputError("payload nested too deeply") from None
    except ValueError:
        raise InputError("payload is not JSON") from None
    if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH and _is_too_deep(document):
        raise InputError("payload nested too deeply")
    return document


def _is_too_deep(document: object) -> bool:
    level = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for item in level
            if isinstance(item, dict | list)
            for child in (item.values() if isinstance(item, dict) else item)
        ]
    return any(isinstance(item, dict | list) for item in level)


def record(document: object) -> Record:
    if not isinstance(document, dict):
        raise InputError("payload is not a JSON object")
    return document


def number(fields: Record, key: str) -> float:
    """A finite number, which some firmware sends as text."""
    value = fields.get(key)
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(result := float(value)):
                return result
    raise InputError(f"{key} is missing or not a number")


def level(fields: Record, offset: float = 0.0) -> float:
    """The field `rssi` in dBm. Radios say "no value" with 0, 100, 127 or -127."""
    rssi = number(fields, "rssi") + offset
    if not WEAKEST_RSSI < rssi < 0:
        raise InputError("rssi is no level in dBm")
    return rssi


def name(value: object, what: str) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{what} is missing or not text")
    if len(text) > MAX_NAME_LENGTH:
        raise InputError(f"{what} is too long")
    # Control characters and halves of characters pass through neither DDS nor a terminal.
    if not text.isprintable() and any(c < " " or "\ud800" <= c <= "\udfff" for c in text):
        raise InputError(f"{what} has control characters")
    return text.strip()


def hex_bytes(value: object) -> bytes:
    """Optional data, so anything but hexadecimal text is no data."""
    try:
        return bytes.fromhex(value) if isinstance(value, str) else b""
    except ValueError:
        return b""
