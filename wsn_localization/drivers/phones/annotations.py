"""A mark from the text that a walker typed."""

import re

import numpy as np

from wsn_localization.core.inputs import Mark
from wsn_localization.core.limits import MAX_NAME_LENGTH

_NUMBER = r"[+-]?\d{1,8}(?:\.\d+)?"
_NAMED = re.compile(rf"\b([xyz])\s*[=:]\s*({_NUMBER})", re.IGNORECASE)
_FLOOR = re.compile(r"\bfloor\s*[=:]?\s*([+-]?\d{1,6})\b", re.IGNORECASE)
_BARE = re.compile(
    rf"[(\[ ]*({_NUMBER})[,; ]+({_NUMBER})(?:[,; ]+({_NUMBER}))?(?![\w.]| ?[-/:]\d)[)\] ]*"
)
_ZONE = re.compile(r"\b(?:zone|room)\s*[=:]", re.IGNORECASE)
# Two numbers that have a space or a semicolon between them can have decimal commas.
_DECIMAL_COMMAS = re.compile(
    r"\d,\d+[; ]+(?:[yz]\s*[=:]\s*)?[+-]?\d|\d[; ]+[+-]?\d+,\d|=[+-]?\d+,\d"
)


def mark_of(t: float, text: str) -> Mark | None:
    """`3.5, 12`, `x=3.5 y=12 floor=2` or `3.5 12 kitchen`. Any other text names a room."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text[:MAX_NAME_LENGTH]).split())
    rest = text.replace("−", "-")
    if "." not in rest and _DECIMAL_COMMAS.search(rest):
        rest = re.sub(r"(?<=\d),(?=\d)", ".", rest)
    floor = _FLOOR.search(rest)
    rest = _FLOOR.sub("", rest).strip(" ,;")
    named = {axis.lower(): value for axis, value in _NAMED.findall(rest)}
    if "x" in named and "y" in named:
        numbers, rest = [named.get(axis) for axis in "xyz"], _NAMED.sub("", rest)
    elif bare := _BARE.match(rest):
        numbers, rest = list(bare.groups()), rest[bare.end() :]
    else:
        numbers = []
    position = np.array([float(value) for value in numbers if value]) if numbers else None
    zone = _ZONE.sub("", rest).strip(" ,;")
    if position is None and not zone:
        return None
    return Mark(t, position, int(floor[1]) if floor else None, zone)
