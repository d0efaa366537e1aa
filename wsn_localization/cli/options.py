"""Flags that several commands share."""

import argparse
import codecs
import math
import re
from typing import Any

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Start
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.tables.headers import LENGTH_UNITS, TIME_UNITS, UNITS
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.times import DATE_ORDERS
from wsn_localization.pipeline.registry import DEFAULT_METHOD, METHODS
from wsn_localization.site.site import Site


def add_method_options(parser: argparse.ArgumentParser) -> None:
    """--method, and the flags that `settings_of` reads."""
    parser.add_argument(
        "--method",
        default=DEFAULT_METHOD,
        choices=METHODS,
        metavar="M",
        help=f"one of {', '.join(METHODS)} (default: %(default)s)",
    )
    add_settings_options(parser)


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile", metavar="P", help="a parameter file, or robot, pedestrian, tag or thesis"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="override one parameter; may be repeated",
    )


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The profile with the overrides, after checking every name and value."""
    from wsn_localization.io.settings import checked_settings

    encoding = getattr(arguments, "encoding", None)
    return checked_settings(arguments.profile, dict(arguments.set), encoding)


def add_start_option(parser: argparse.ArgumentParser) -> None:
    _allow_negative_lists(parser)
    parser.add_argument(
        "--start",
        type=_numbers,
        metavar="X,Y[,YAW]",
        help="the target starts at rest here (metres, radians); on a 3D site, X,Y,Z,YAW gives "
        "the height too",
    )


def start_of(arguments: argparse.Namespace, site: Site, t: float = 0.0) -> Start | None:
    """On a 3D site with no height given, the height is as uncertain as the survey's spread."""
    numbers, surveyed = arguments.start, site.survey.positions
    if numbers is None:
        return None
    if surveyed is None:
        raise InputError("--start needs a site with coordinates, and this one has rooms only")
    if len(numbers) == 4 and site.dimensions == 3:
        return Start(t, np.array(numbers[:3]), numbers[3])
    if len(numbers) not in (2, 3):
        raise InputError("--start takes X,Y or X,Y,YAW, and on a 3D site also X,Y,Z,YAW")
    yaw = numbers[2] if len(numbers) == 3 else None
    if site.dimensions == 2:
        return Start(t, np.array(numbers[:2]), yaw)
    position = np.array([*numbers[:2], surveyed[:, 2].mean()])
    return Start(t, position, yaw, np.diag([0.0, 0.0, surveyed[:, 2].var()]))


def add_remap_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME:=TOPIC",
        help="the bag's topic for one of ours, as in imu:=/imu/data; may be repeated",
    )


def remap_of(arguments: argparse.Namespace) -> dict[str, str]:
    return {name.lstrip("/"): topic for name, topic in arguments.remap}


def add_layout_options(parser: argparse.ArgumentParser) -> None:
    _allow_negative_lists(parser)
    add = parser.add_argument_group("for files that are ambiguous by themselves").add_argument
    add(
        "--column",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=HEADING",
        help="the file's heading for one of our columns, as in x=EAST; may be repeated",
    )
    patterns: dict[str, Any] = {"action": "extend", "default": [], "type": _patterns}
    add(
        "--anchor-columns", **patterns, metavar="PATTERN,...", help="only these are anchors: 'WAP*'"
    )
    add("--ignore-columns", **patterns, metavar="PATTERN,...", help="leave these columns out")
    add("--positive-rssi", action="store_true", help="RSSI is stored without its minus sign")
    add("--not-heard", type=float, metavar="VALUE", help='this RSSI means "not heard"')
    add("--time-unit", choices=tuple(TIME_UNITS), help="of times whose heading names none")
    add("--date-order", choices=DATE_ORDERS, help="of dates such as 01/02/2024")
    add(
        "--length-unit", choices=tuple(LENGTH_UNITS), help="of coordinates whose heading names none"
    )
    add(
        "--origin", type=_origin, metavar="LON,LAT", help="x and y are degrees; the map starts here"
    )
    add("--encoding", type=_encoding, metavar="NAME", help="of text that isn't Unicode: cp1251")


def layout_of(arguments: argparse.Namespace) -> Layout:
    columns = {name.casefold(): heading for name, heading in arguments.column}
    if unknown := columns.keys() - UNITS.keys():
        raise InputError(f"--column: {min(unknown)!r} is none of {', '.join(UNITS)}")
    return Layout(
        columns=columns,
        anchor_columns=tuple(arguments.anchor_columns),
        ignore_columns=tuple(arguments.ignore_columns),
        positive_rssi=arguments.positive_rssi,
        not_heard=arguments.not_heard,
        time_unit=arguments.time_unit,
        date_order=arguments.date_order,
        length_unit=arguments.length_unit,
        origin=arguments.origin,
        dimensions=getattr(arguments, "dimensions", None),
        encoding=arguments.encoding,
    )


def _allow_negative_lists(parser: argparse.ArgumentParser) -> None:
    """Older argparse takes -1,2 for a flag, and has no public way to say otherwise."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name := name.removesuffix(":").strip()) or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value.strip()


def _patterns(text: str) -> list[str]:
    return [pattern for pattern in text.split(",") if pattern.strip()]


def _numbers(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(part) for part in text.split(","))
    except ValueError:
        numbers = (math.nan,)
    if not all(abs(number) <= MAX_COORDINATE for number in numbers):
        raise argparse.ArgumentTypeError(f"{text!r} is not finite numbers with commas between")
    return numbers


def _origin(text: str) -> tuple[float, float]:
    numbers = _numbers(text)
    if len(numbers) != 2 or abs(numbers[0]) > 180 or abs(numbers[1]) >= 90:
        raise argparse.ArgumentTypeError(f"{text!r} is not a longitude and a latitude in degrees")
    return numbers[0], numbers[1]


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"no text encoding is called {name!r}") from None
    return codecs.lookup(name).name
