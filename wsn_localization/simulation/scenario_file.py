"""Scenario files."""

import math
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_ANCHORS, MAX_ZONES
from wsn_localization.core.parameters import Parameters
from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.files.yaml_files import parse_yaml, read_yaml
from wsn_localization.simulation.driving import Body
from wsn_localization.simulation.floor_plan import FloorPlan, Points, lay_out
from wsn_localization.simulation.imu import Imu
from wsn_localization.simulation.magnetometer import Magnetometer
from wsn_localization.simulation.odometry import Odometry
from wsn_localization.simulation.paths import Waves
from wsn_localization.simulation.radio import BinarySensors, Radio
from wsn_localization.simulation.ranging import Ranging
from wsn_localization.simulation.route import Pace, Route
from wsn_localization.simulation.scenario import Localizer, Run, Scenario, SurveyPlan, WalkPlan

_Group = TypeVar("_Group", bound=Parameters)
# A mapping as YAML gives it, whose values are checked as they are read.
_Mapping = dict[str, Any]
_GROUPS: tuple[type[Parameters], ...] = (
    *(Run, Body, Radio, SurveyPlan, WalkPlan),
    *(Imu, Odometry, Ranging, Magnetometer, BinarySensors),
)
_KEYS = (
    *("extends", "seed", "size", "rooms", "room_grid", "walls", "doors"),
    *("anchors", "anchor_grid", "anchor_layout", "waves", "route", "walk_route", "localizer"),
    *(group.prefix for group in _GROUPS),
)
# Stating one of a pair replaces the other in the scenario that is extended.
_ALTERNATIVES = ({"rooms", "room_grid"}, {"anchors", "anchor_grid"}, {"waves", "route"})
_DEEPEST_EXTENSION = 8


def scenario_names() -> list[str]:
    return sorted(path.stem for path in resource_path("config", "scenarios").glob("*.yaml"))


def load_scenario(name_or_path: str | Path, changes: _Mapping | None = None) -> Scenario:
    """A scenario file, or one in config/scenarios. `changes` has dotted keys: `radio.noise`."""
    path = _find(name_or_path, Path())
    document = _read(path, _DEEPEST_EXTENSION)
    try:
        for name, value in (changes or {}).items():
            section, _, key = name.partition(".")
            document = _merged(document, {section: {key: value} if key else value})
        return _scenario(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_changes(assignments: Iterable[str]) -> _Mapping:
    """From texts such as `radio.noise=5`, whose values are YAML."""
    changes = {}
    for text in assignments:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} is not of the form KEY=VALUE")
        changes[key.strip()] = parse_yaml(value, text)
    return changes


def _find(name_or_path: str | Path, folder: Path) -> Path:
    if (folder / name_or_path).is_file():
        return folder / name_or_path
    if str(name_or_path) in scenario_names():
        return resource_path("config", "scenarios", f"{name_or_path}.yaml")
    raise InputError(f"{name_or_path}: no such file, and none of {', '.join(scenario_names())}")


def _read(path: Path, depth: int) -> _Mapping:
    document = _section(read_yaml(path), str(path), _KEYS)
    if "extends" not in document:
        return document
    if not depth:
        raise InputError(f"{path}: scenarios extend each other in a circle")
    return _merged(_read(_find(str(document["extends"]), path.parent), depth - 1), document)


def _merged(base: _Mapping, changes: _Mapping) -> _Mapping:
    replaced = {key for pair in _ALTERNATIVES if pair & set(changes) for key in pair - set(changes)}
    merged = {key: value for key, value in base.items() if key not in replaced}
    for key, value in changes.items():
        both = key != "rooms" and isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both else value
    return merged


def _scenario(document: _Mapping) -> Scenario:
    given = {k: v for k, v in _section(document, "the scenario", _KEYS).items() if v is not None}
    for pair in _ALTERNATIVES:
        if pair <= set(given):
            raise InputError(f"give either {' or '.join(sorted(pair))}, not both")
    size = _point(given.get("size"), "size")
    doors = _points(given.get("doors", []), "doors")
    if type(walled := given.get("walls", False)) is not bool:
        raise InputError(f"walls must be true or false, not {walled!r}")
    plan = FloorPlan(size, _rooms(given, size), walled, doors)
    if "anchor_grid" in given:
        counts = _counts(given["anchor_grid"], "anchor_grid", len(size), MAX_ANCHORS)
        given["anchors"] = lay_out(size, counts, given.get("anchor_layout", "grid")).tolist()
    groups: _Mapping = {
        group.prefix: _group(group, given[group.prefix])
        for group in _GROUPS
        if group.prefix in given
    }
    return Scenario(
        plan,
        _points(given.get("anchors"), "anchors"),
        _group(Waves, given["waves"]) if "waves" in given else _route(given.get("route")),
        given.get("seed", 0),
        localizer=_localizer(given.get("localizer", {})),
        walk_route=_route(given["walk_route"]) if "walk_route" in given else None,
        **groups,
    )


def _rooms(given: _Mapping, size: tuple[float, ...]) -> dict[str, Points]:
    rooms = _section(given.get("rooms", {}), "rooms")
    if "room_grid" in given:
        counts = _counts(given["room_grid"], "room_grid", 2, MAX_ZONES)
        side, digits = np.array(size[:2]) / counts, len(str(max(counts) - 1))
        for cell in np.ndindex(*counts):
            name = "z" + "".join(f"{index:0{digits}}" for index in cell)
            rooms[name] = [(side * cell).tolist(), (side * np.add(cell, 1)).tolist()]
    outlines = {}
    for name, value in rooms.items():
        corners = _points(value, f"room {name}")
        if len(corners) < 2 or any(len(corner) != 2 for corner in corners):
            raise InputError(f"room {name} needs two opposite corners, or all of them, as [x, y]")
        if len(corners) == 2:
            (left, bottom), (right, top) = corners
            corners = ((left, bottom), (right, bottom), (right, top), (left, top))
        outlines[str(name)] = corners
    return outlines


def _route(value: object) -> Route:
    pace = _section(value, "route", ("start", "legs", *(f.name for f in fields(Pace))))
    start, legs = _point(pace.pop("start", None), "route.start"), pace.pop("legs", None)
    if not isinstance(legs, list):
        raise InputError("route.legs must be a list of legs, each a list of points")
    return Route(start, tuple(_points(leg, "a leg of route.legs") for leg in legs), Pace(**pace))


def _localizer(value: object) -> Localizer:
    given, default = _section(value, "localizer", tuple(vars(Localizer()))), Localizer()
    for key, entry in given.items():
        if type(entry) is not (kind := type(getattr(default, key))):
            raise InputError(f"localizer.{key} must be of type {kind.__name__}, not {entry!r}")
    return Localizer(**given)


def _group(kind: type[_Group], value: object) -> _Group:
    return kind(**_section(value, kind.prefix, tuple(field.name for field in fields(kind))))


def _section(value: object, name: str, keys: tuple[str, ...] = ()) -> _Mapping:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a mapping of names to values")
    if keys and (unknown := [key for key in value if key not in keys]):
        raise InputError(f"{name} has no key {unknown[0]!r}; choose from {', '.join(keys)}")
    return dict(value)


def _points(value: object, name: str) -> Points:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list of points")
    return tuple(_point(point, f"each point of {name}") for point in value)


def _point(value: object, name: str) -> tuple[float, ...]:
    point = value if isinstance(value, list) else []
    if len(point) not in (2, 3) or not all(type(x) in (int, float) and abs(x) < 1e9 for x in point):
        raise InputError(f"{name} must be a list of 2 or 3 finite numbers, not {value!r}")
    return tuple(map(float, point))


def _counts(value: object, name: str, length: int, limit: int) -> list[int]:
    counts = value if isinstance(value, list) else []
    if len(counts) != length or not all(type(count) is int and count > 0 for count in counts):
        raise InputError(f"{name} must be a list of {length} counts, not {value!r}")
    if math.prod(counts) > limit:
        raise InputError(f"{name} gives more than the limit of {limit:,}")
    return list(counts)
