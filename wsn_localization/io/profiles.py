"""Parameter files in the format that ROS 2 reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.files.yaml_files import read_yaml

_SECTION = "ros__parameters"
_EVERY_NODE = ("**", "*")


def profile_path(profile: str | Path) -> Path:
    """The file of that name, or else the profile of that name in the package's config folder."""
    if Path(profile).is_file():
        return Path(profile)
    folder = resource_path("config")
    if (shipped := folder / f"{str(profile).removesuffix('.yaml')}.yaml").is_file():
        return shipped
    names = ", ".join(sorted(path.stem for path in folder.glob("*.yaml")))
    raise InputError(f"{profile}: no such parameter file, nor one of those shipped ({names})")


def load_settings(profile: str | Path | None, encoding: str | None = None) -> dict[str, Any]:
    """Flat dotted names. A section for one node wins over `/**`; no section at all will do too."""
    if profile is None:
        return {}
    path = profile_path(profile)
    document = read_yaml(path, encoding) or {}
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a parameter file, with '/**:' and '{_SECTION}:'")
    shared: dict[str, Any] = {}
    specific: dict[str, Any] = {}
    for name, value in _flattened(document):
        node, found, parameter = name.rpartition(_SECTION + ".")
        if name.endswith(_SECTION) and value is None:
            continue
        if not found or node.rstrip(".").rpartition("/")[2] in _EVERY_NODE:
            shared[parameter] = value
        elif specific.setdefault(parameter, value) != value:
            raise InputError(f"{path}: nodes differ on {parameter}; here they share one value")
    return shared | specific


def _flattened(mapping: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        name = prefix + "_".join(str(key).casefold().split())
        if isinstance(value, dict):
            yield from _flattened(value, name + ".")
        else:
            yield name, value
