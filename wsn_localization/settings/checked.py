"""Parameters from a file and from overrides, with every name and value checked.

The file may be a robot's whole Nav2 parameter file. Its `amcl` section is then read for the
parameters that apply here, and the sections of other nodes are left alone.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters
from wsn_localization.io.files.text import warn
from wsn_localization.io.files.yaml_files import parse_yaml
from wsn_localization.io.profiles import Section, merged, profile_path, read_sections
from wsn_localization.io.tables.numbers import parse_number
from wsn_localization.pipeline.registry import METHODS, parameter_groups, stages_of
from wsn_localization.pipeline.spec import StageSpec
from wsn_localization.pipeline.trackers import LEARNER
from wsn_localization.settings.node_parameters import (
    AMCL,
    LOCALIZER,
    NODE_PARAMETERS,
    GraphParameters,
    InitialPoseParameters,
)

# Every ROS node has these of its own.
_ROS_NAMES = ("use_sim_time", "qos_overrides", "start_type_description_service")
# Shards and cluster heads have a number at the end of their name.
_NUMBER = re.compile(r"(_\d+)+$")


def checked_settings(
    profile: str | Path | None,
    overrides: Mapping[str, str],
    encoding: str | None = None,
    *,
    namespace: str | None = None,
    shared: bool = False,
) -> dict[str, object]:
    """`overrides` hold YAML text. Values come back with their parameter's type.

    `namespace` picks one robot's sections. `shared` says that other packages read the file too,
    even if nothing in it shows that.
    """
    settings = {}
    if profile is not None:
        path = profile_path(profile)
        sections = _our_sections(path, encoding, namespace, shared)
        for name, value in merged(sections, path).items():
            settings[name] = _checked(name, value, str(path))
    for name, text in overrides.items():
        is_text = name in _groups() and isinstance(_default(name), str)
        value = text if is_text else parse_yaml(text, f"--set {name}")
        settings[name] = _checked(name, value, "--set")
    return _without_retired(settings)


@cache
def _specs() -> list[StageSpec]:
    return [LEARNER, *(spec for method in METHODS for spec in stages_of(method, {}))]


@cache
def _groups() -> dict[str, type[Parameters]]:
    """The group of each parameter, by its full name."""
    groups = [*(group for spec in _specs() for group in parameter_groups(spec)), *NODE_PARAMETERS]
    return {name: group for group in dict.fromkeys(groups) for name, _ in group.definitions()}


def _our_sections(
    path: Path, encoding: str | None, namespace: str | None, shared: bool
) -> list[Section]:
    """Those for this package's nodes, without the parameters that are meant for AMCL or others."""
    repeats: list[str] = []
    sections = read_sections(path, encoding, repeats)
    is_all_ours = not shared and all(
        section.node != AMCL
        and all(name in _groups() or _is_ros_name(name) for name in section.values)
        for section in sections
    )
    ours = [section for section in sections if is_all_ours or _is_ours(section)]
    shared = shared or len(ours) < len(sections) or any(s.node == AMCL for s in ours)
    if repeats and not shared:
        raise InputError(f"{path}, {repeats[0]}")
    for repeat in repeats:  # which ROS allows, so a working robot's file may have them
        warn(f"{path}, {repeat}; the last one is used")
    ours = _for_robot(ours, namespace)
    if sections and not ours:
        warn(f"{path}: has no section for amcl, for /** or for a node of this package")
    ignored: set[str] = set()
    for index, section in enumerate(ours):
        if shared and section.node in ("", AMCL):
            kept = {name: value for name, value in section.values.items() if _is_for_us(name)}
            ignored |= section.values.keys() - kept.keys()
            ours[index] = replace(section, values=kept)
    if ignored:
        warn(f"{path}: ignoring parameters that don't apply here: {', '.join(sorted(ignored))}")
    return ours


def _for_robot(sections: list[Section], namespace: str | None) -> list[Section]:
    if namespace and namespace != "/":
        return [section for section in sections if section.covers(namespace)]
    # If a node has a section with no namespace, its other sections are for other robots.
    at_root = {section.node for section in sections if not section.robot}
    return [section for section in sections if not (section.robot and section.node in at_root)]


def _is_ours(section: Section) -> bool:
    """By its node's name or, since users rename nodes, by what it sets."""
    nodes = {"", AMCL, LOCALIZER, *(_NUMBER.sub("", spec.node) for spec in _specs())}
    if _NUMBER.sub("", section.node) in nodes:
        return True
    names = [name for name in section.values if not _is_ros_name(name)]
    known = [name for name in names if name in _groups()]
    # Many of Nav2's nodes have the frames' names and transform_tolerance too.
    is_telling = any("." in name or _groups()[name] is GraphParameters for name in known)
    return is_telling and 2 * len(known) >= len(names)


def _is_for_us(name: str) -> bool:
    """A misspelt name in a group of this package's own counts, so that it is refused."""
    prefixes = {group.prefix for group in _groups().values()} - {InitialPoseParameters.prefix}
    prefix, dot, _ = name.partition(".")
    return name in _groups() or _is_ros_name(name) or bool(dot and prefix in prefixes)


def _is_ros_name(name: str) -> bool:
    return name.partition(".")[0] in _ROS_NAMES


def _without_retired(settings: dict[str, object]) -> dict[str, object]:
    """Warns of them here, and keeps each node from warning again."""
    for name in [name for name in settings if not _is_ros_name(name)]:
        for warning in _groups()[name].retirement_warnings({name: settings[name]}):
            warn(warning)
            del settings[name]
    return settings


def _default(name: str) -> object:
    return dict(_groups()[name].definitions())[name].default


def _checked(name: str, value: object, source: str) -> object:
    if name == "use_sim_time" and not isinstance(value := _like(value, False), bool):
        raise InputError(f"{source}: parameter {name} must be true or false, not {value!r}")
    if _is_ros_name(name):
        return value
    groups = _groups()
    if name not in groups:
        ending = [known for known in groups if known.endswith(f".{name}")]
        close = ending or get_close_matches(name, groups, 1)
        hint = f"; did you mean {' or '.join(close)}?" if close else ""
        raise InputError(f"{source}: no parameter is called {name!r}{hint}")
    try:
        group = groups[name].from_settings({name: _like(value, _default(name))})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    checked = getattr(group, dict(group.definitions())[name].name)
    return list(checked) if isinstance(checked, tuple) else checked


def _like(value: object, default: object) -> object:
    """Mends what YAML leaves as text: quotes, a decimal comma, a list without brackets."""
    if isinstance(default, tuple) and isinstance(value, str):
        return [_like(part.strip(), default[0] if default else "") for part in value.split(",")]
    if type(default) is bool and isinstance(value, str):
        return {"true": True, "false": False}.get(value.strip().casefold(), value)
    if type(default) in (int, float) and isinstance(value, str):
        try:
            value = parse_number(value)
        except ValueError:
            return value
    if type(default) is int and isinstance(value, float) and value.is_integer():
        return int(value)
    return value
