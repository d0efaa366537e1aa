"""What a column's heading means: its name, however it is spelled, and its unit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "d": 86400.0}
_DEGREE = math.pi / 180
_ANGLE = {"rad": 1.0, "deg": _DEGREE}
_RATE = {"rad/s": 1.0, "deg/s": _DEGREE, "dps": _DEGREE}
_ACCELERATION = {"m/s2": 1.0, "m/s/s": 1.0, "g": 9.80665, "mg": 9.80665e-3}
_POWER = {"dbm": 1.0, "db": 1.0}
_FIELD = {"t": 1.0, "mt": 1e-3, "ut": 1e-6, "nt": 1e-9, "g": 1e-4, "mg": 1e-7}

Units = Mapping[str, Mapping[str, float]]
# Every column that has a meaning, with the factor from each unit it may have to SI.
UNITS: dict[str, dict[str, float]] = {
    "t": TIME_UNITS,
    "age": TIME_UNITS,
    "rssi": _POWER,
    "yaw": _ANGLE,
    "range": LENGTH_UNITS,
    "deviation": LENGTH_UNITS,
    **{f"m{axis}": _FIELD for axis in "xyz"},
    **{axis + end: LENGTH_UNITS for axis in "xyz" for end in ("", "_min", "_max")},
    **{f"cov_{pair}": {"m2": 1.0} for pair in ("xx", "xy", "yy", "xz", "yz", "zz")},
    **{f"a{axis}": _ACCELERATION for axis in "xyz"},
    **{f"g{axis}": _RATE for axis in "xyz"},
    **{f"q{axis}": {} for axis in "xyzw"},
    **{name: {} for name in ("anchor", "target", "floor", "approaching")},
    **{name: {} for name in ("zone", "zone_2", "zone_mass")},
}
# Used only where no column has the proper name.
_SYNONYMS = {
    "t": ("time", "timestamp", "stamp", "datetime"),
    "anchor": ("anchorid", "bssid", "mac", "macaddress"),
    "rssi": ("rss",),
    "zone": ("room",),
    "target": ("tag",),
    "floor": ("floorid", "floorno", "floornr", "floornum", "floornumber", "floorindex", "storey"),
    "range": ("distance",),
    **{f"m{axis}": (f"mag{axis}",) for axis in "xyz"},
}
KNOWN_UNITS = frozenset(unit for units in UNITS.values() for unit in units)
# What pandas and R call a saved index that had no heading.
_INDEX = re.compile(r"unnamed: ?\d+(\.\d+|_level_\d+)*|\.\.\.\d+", re.IGNORECASE)
_NAMES = {name.replace("_", ""): name for name in UNITS}
_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in words}
_UNIT_WORDS = (
    (r"[\s^*]", ""),
    ("²", "2"),
    ("[µμ]|micro", "u"),
    ("milli", "m"),
    ("centi", "c"),
    ("kilo", "k"),
    ("nano", "n"),
    ("sec(ond)?s?", "s"),
    ("met(er|re)s?", "m"),
    ("°|degrees?", "deg"),
    ("radians?", "rad"),
    ("feet|foot", "ft"),
    ("teslas?", "t"),
    ("gauss", "g"),
)
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |\s*/\s*|[_ ])([^_ ]+)")


@dataclass(frozen=True)
class Heading:
    """`name` is ours, or empty for any other column; `label` is `text` without its unit."""

    text: str
    label: str
    name: str = ""
    unit: str = ""
    is_synonym: bool = False


def fold(text: str) -> str:
    return re.sub(r"[\s_\-.#\ufeff]", "", text).casefold()


def parse_heading(text: str, units: Units = UNITS) -> Heading:
    """`units` are the columns that have a meaning, for a table that has more than the usual."""
    text = text.strip()
    if len(text) > 300:
        return Heading(text, text)
    if _INDEX.fullmatch(text):
        return Heading(text, "")
    names = _NAMES if units is UNITS else {name.replace("_", ""): name for name in units}
    readings = [(text, "", False)]
    for pattern in (_BRACKETED, _SUFFIXED):
        if match := pattern.fullmatch(text):
            readings.append((match[1], plain_unit(match[2]), pattern is _SUFFIXED))
    for label, unit, must_be_known in readings:
        key = fold(label)
        proper = names.get(key)
        name = proper or _MEANINGS.get(key)
        if name and (not must_be_known or unit in units[name]):
            return Heading(text, label, name, unit, not proper)
    for label, unit, is_suffix in readings[1:]:
        if unit in _POWER and not is_suffix:
            return Heading(text, label, unit=unit)
    return Heading(text, text)


def bracketed(text: str) -> tuple[str, str]:
    """A heading's label and the unit in brackets after it, if it has one."""
    match = _BRACKETED.fullmatch(text) if len(text) <= 300 else None
    return (match[1], plain_unit(match[2])) if match else (text, "")


def plain_unit(unit: str) -> str:
    unit = unit.lower()
    for pattern, plain in _UNIT_WORDS:
        unit = re.sub(pattern, plain, unit)
    return unit
