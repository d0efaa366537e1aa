"""Parameter files in the format that ROS 2 reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.files.yaml_files import read_yaml

_MARKER = "ros__parameters"
_WILDCARDS = ("**", "*")


@dataclass(frozen=True)
class Section:
    """The parameters under one node's name, with flat dotted names.

    `node` is empty for `/**`, and for parameters that stand under no name at all.
    """

    namespace: tuple[str, ...]
    node: str
    values: Mapping[str, object]

    @property
    def robot(self) -> tuple[str, ...]:
        """The namespace without its wildcards."""
        return tuple(part for part in self.namespace if part not in _WILDCARDS)

    def covers(self, namespace: str) -> bool:
        """A section that names no namespace covers all of them, as Nav2's launch files have it."""
        named = self.robot
        parts = tuple(filter(None, namespace.casefold().split("/")))
        if len(named) == len(self.namespace):
            return not named or named == parts
        return set(named) <= set(parts)


def profile_path(profile: str | Path) -> Path:
    """The file of that name, or else the profile of that name in the package's config folder."""
    if Path(profile).is_file():
        return Path(profile)
    folder = resource_path("config")
    if (shipped := folder / f"{str(profile).removesuffix('.yaml')}.yaml").is_file():
        return shipped
    names = ", ".join(sorted(path.stem for path in folder.glob("*.yaml")))
    raise InputError(f"{profile}: no such parameter file, nor one of those shipped ({names})")


def load_settings(profile: str | Path | None, encoding: str | None = None) -> dict[str, object]:
    """Every section's parameters, unchecked. A user's file goes through `checked_settings`."""
    if profile is None:
        return {}
    path = profile_path(profile)
    return merged(read_sections(path, encoding), path)


def read_sections(
    path: Path, encoding: str | None = None, repeats: list[str] | None = None
) -> list[Section]:
    """A repeated key is an error, unless there is a list of `repeats` to note it in."""
    document = read_yaml(path, encoding, repeats) or {}
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a parameter file, with '/**:' and '{_MARKER}:'")
    by_heading: dict[str, dict[str, object]] = {}
    for name, value in _flattened(document):
        heading, _, parameter = name.rpartition(f"{_MARKER}.")
        if not (name.endswith(_MARKER) and value is None):
            by_heading.setdefault(heading, {})[parameter] = value
    return [_section(heading, values) for heading, values in by_heading.items()]


def merged(sections: Iterable[Section], path: Path) -> dict[str, object]:
    """One value for each name, since a graph's nodes share them.

    A section that names a robot wins over one that doesn't, and then one that names a node.
    """
    by_rank: dict[tuple[bool, bool], dict[str, object]] = {}
    for section in sections:
        values = by_rank.setdefault((bool(section.robot), bool(section.node)), {})
        for name, value in section.values.items():
            if (section.robot or section.node) and values.get(name, value) != value:
                hint = ", so choose a robot with --namespace" if section.robot else ""
                raise InputError(f"{path}: nodes differ on {name}; here they share one value{hint}")
            values[name] = value
    return {name: value for rank in sorted(by_rank) for name, value in by_rank[rank].items()}


def _section(heading: str, values: Mapping[str, object]) -> Section:
    *namespace, node = [part for part in heading.replace(".", "/").split("/") if part] or [""]
    if node == "**":  # which stands for deeper namespaces too
        namespace.append(node)
    return Section(tuple(namespace), "" if node in _WILDCARDS else node, values)


def _flattened(mapping: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in mapping.items():
        name = prefix + "_".join(str(key).casefold().split())
        if isinstance(value, dict):
            yield from _flattened(value, name + ".")
        else:
            yield name, value
