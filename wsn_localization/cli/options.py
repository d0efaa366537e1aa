"""Flags that several commands share."""

import argparse
import codecs
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Start
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.headers import LENGTH_UNITS, TIME_UNITS, UNITS
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.times import DATE_ORDERS
from wsn_localization.pipeline.registry import DEFAULT_METHOD, METHODS
from wsn_localization.site.free_space import FreeSpace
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


def settings_of(arguments: argparse.Namespace) -> dict[str, object]:
    """The profile with the overrides, after checking every name and value."""
    from wsn_localization.settings.checked import checked_settings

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


class MapFile(NamedTuple):
    floor: int | None
    path: Path


def add_map_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    _allow_negative_lists(parser)
    parser.add_argument(
        "--map",
        dest="maps",
        action="append",
        default=[],
        type=_map_file,
        metavar="[FLOOR=]YAML",
        help=f"{purpose}; repeat it as FLOOR=YAML to give each floor its own",
    )


def map_paths(arguments: argparse.Namespace) -> list[Path]:
    return [file.path for file in arguments.maps]


def maps_of(arguments: argparse.Namespace) -> tuple[FreeSpace | None, dict[int, FreeSpace]]:
    """A site's `free_space` and `floor_maps`."""
    from wsn_localization.io.maps import read_map

    files: Sequence[MapFile] = arguments.maps
    encoding = getattr(arguments, "encoding", None)
    if files and all(file.floor is None for file in files):
        if len(files) > 1:
            warn(f"--map: only {files[-1].path} is used; give each floor's map as FLOOR=YAML")
        return read_map(files[-1].path, encoding), {}
    maps: dict[int, FreeSpace] = {}
    for floor, path in files:
        if floor is None:
            raise InputError(f"--map {path}: the other maps name their floor, so write FLOOR=YAML")
        if floor in maps:
            raise InputError(f"--map {floor}={path}: floor {floor} has a map already")
        maps[floor] = read_map(path, encoding)
    return None, maps


def with_maps(site: Site, arguments: argparse.Namespace) -> Site:
    """A floor's map replaces only that floor's, and a map that names no floor replaces all."""
    free_space, floor_maps = maps_of(arguments)
    if free_space is not None:
        return replace(site, free_space=free_space, floor_maps={})
    if floor_maps:
        return replace(site, free_space=None, floor_maps={**site.floor_maps, **floor_maps})
    return site


def warn_of_map_mismatches(site: Site, arguments: argparse.Namespace) -> None:
    """A well-formed map may still be of another floor, or in another frame or unit."""
    from wsn_localization.surveying.mistakes import misreading

    positions, floors = site.survey.positions, site.survey.floors
    if len(site.floor_maps) > 1 and len(site.survey) and not site.floors:
        raise InputError("--map names several floors, but the survey has no floor column")
    for floor, path in arguments.maps:
        if positions is None:
            warn(f"{path}: of no use to a survey without x and y")
        elif floor is None and len(site.floors) > 1:
            warn(f"{path}: binds none of the {len(site.floors)} floors; write --map FLOOR=YAML")
        elif site.floors and floor is not None and floor not in site.floors:
            surveyed = ", ".join(map(str, site.floors))
            warn(f"{path}: the survey has no floor {floor}, only {surveyed}")
        elif len(positions) and (space := site.map_of(floor)):
            here = positions if floor is None or floors is None else positions[floors == floor]
            if (share := space.contains(here).mean()) < 0.5:
                part = "the survey" if floor is None else f"floor {floor}'s survey"
                cause = misreading(here, space)
                ask = f"is it {cause}?" if cause else "are both in the same frame and unit?"
                warn(f"{path}: only {share:.0%} of {part} lies in free space; {ask}")


def add_remap_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME:=TOPIC",
        help="the topic that stands for one of ours, as in imu:=/imu/data; may be repeated",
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
    add_patterns = partial(add, action="extend", default=[], type=_patterns, metavar="PATTERN,...")
    add_patterns("--anchor-columns", help="only these are anchors: 'WAP*'")
    add_patterns("--ignore-columns", help="leave these columns out")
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


def _map_file(text: str) -> MapFile:
    floor, equals, path = text.partition("=")
    if not equals or Path(text).exists():
        return MapFile(None, Path(text))
    if not re.fullmatch(r"\s*[+-]?[0-9]{1,9}\s*", floor) or not path:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a file nor FLOOR=YAML with a whole number for the floor"
        )
    # A shell does not expand a tilde that follows the equals sign.
    return MapFile(int(floor), Path(os.path.expanduser(path)))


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
