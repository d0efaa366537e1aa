"""One name for each tag, whichever kind of receiver reports it, and never a secret one."""

import hashlib
import re
from functools import lru_cache

from wsn_localization.drivers.mqtt.parameters import IDENTITY_KEY

_ADDRESS = re.compile(r"[0-9a-f]{2}(?:[:-]?[0-9a-f]{2}){5}", re.IGNORECASE)
# ESPresense writes the fifth byte of an Eddystone namespace twice.
_LONG_EDDYSTONE = re.compile(r"(eddy:[0-9a-f]{8}([0-9a-f]{2}))\2([0-9a-f]{10}-[0-9a-f]{12})")
# ESPresense's ids for a kind of device. Every phone of one model has the same.
_KINDS = ("ad:", "apple:", "exp:", "md:", "msft:", "sd:", "smarttag:")


def without_keys(text: str) -> str:
    """Replaces an identity resolving key by a digest, from which it can't be recovered."""
    return IDENTITY_KEY.sub(
        lambda key: "phone-" + hashlib.sha256(bytes.fromhex(key[1])).hexdigest()[:12], text
    )


@lru_cache(maxsize=1 << 14)
def tag_name(reported: str) -> str:
    if _ADDRESS.fullmatch(reported):
        return bytes.fromhex(re.sub("[:-]", "", reported)).hex(":")
    if eddystone := _LONG_EDDYSTONE.fullmatch(reported):
        return eddystone[1] + eddystone[3]
    return without_keys(reported)


def is_shared(tag: str) -> bool:
    return tag.startswith(_KINDS)


def is_unnamed(tag: str) -> bool:
    """True for an address or an id that a receiver made up, as every passer-by has."""
    return ":" in tag and not tag.startswith("known:")
