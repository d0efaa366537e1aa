"""Parameters from a profile and from overrides, with every name and value checked."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters
from wsn_localization.io.files.yaml_files import parse_yaml
from wsn_localization.io.profiles import load_settings, profile_path
from wsn_localization.io.tables.numbers import parse_number
from wsn_localization.pipeline.node_parameters import NODE_PARAMETERS
from wsn_localization.pipeline.registry import METHODS, parameter_groups, stages_of
from wsn_localization.pipeline.trackers import LEARNER

# Every ROS node has these of its own.
_ROS_NAMES = ("use_sim_time", "qos_overrides", "start_type_description_service")


def checked_settings(
    profile: str | Path | None, overrides: Mapping[str, str], encoding: str | None = None
) -> dict[str, Any]:
    """`overrides` hold YAML text. Values come back with their parameter's type."""
    if profile is None and not overrides:
        return {}
    groups = _groups_by_name()
    settings = {}
    for name, value in load_settings(profile, encoding).items():
        settings[name] = _checked(name, value, groups, str(profile_path(profile or "")))
    for name, text in overrides.items():
        is_text = name in groups and isinstance(_default(name, groups), str)
        value = text if is_text else parse_yaml(text, f"--set {name}")
        settings[name] = _checked(name, value, groups, "--set")
    return settings


def _groups_by_name() -> dict[str, type[Parameters]]:
    specs = [LEARNER, *(spec for method in METHODS for spec in stages_of(method, {}))]
    groups = [*(group for spec in specs for group in parameter_groups(spec)), *NODE_PARAMETERS]
    return {name: group for group in dict.fromkeys(groups) for name, _ in group.definitions()}


def _default(name: str, groups: Mapping[str, type[Parameters]]) -> Any:
    return dict(groups[name].definitions())[name].default


def _checked(name: str, value: Any, groups: Mapping[str, type[Parameters]], source: str) -> Any:
    if name.partition(".")[0] in _ROS_NAMES:
        return value
    if name not in groups:
        ending = [known for known in groups if known.endswith(f".{name}")]
        close = ending or get_close_matches(name, groups, 1)
        hint = f"; did you mean {' or '.join(close)}?" if close else ""
        raise InputError(f"{source}: no parameter is called {name!r}{hint}")
    definition = dict(groups[name].definitions())[name]
    try:
        group = groups[name].from_settings({name: _like(value, definition.default)})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    checked = getattr(group, definition.name)
    return list(checked) if isinstance(checked, tuple) else checked


def _like(value: Any, default: Any) -> Any:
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
