"""YAML of bounded size and depth, however its aliases multiply."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES
from wsn_localization.io.files.text import read_text

_TAG = "tag:yaml.org,2002:"
_FLOAT = re.compile(r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.inf)$|\.nan$")
_INTEGER = re.compile(r"[-+]?(?:0|[1-9]\d{0,30})$")


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, as ROS does, and leaves ids such as 000101 and 12:34:56 as text."""

    yaml_implicit_resolvers = {
        first: [(tag, rule) for tag, rule in rules if tag[len(_TAG) :] in ("bool", "null", "merge")]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    repeats: list[str] | None = None

    def construct_mapping(
        self, node: yaml.MappingNode, deep: bool = False
    ) -> dict[Hashable, object]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in seen:
                    cause = f"{key.value!r} is given twice"
                    if self.repeats is None:
                        raise yaml.MarkedYAMLError(problem=cause, problem_mark=key.start_mark)
                    self.repeats.append(f"line {key.start_mark.line + 1}: {cause}")
                seen.add(key.value)
                key.tag = _TAG + "str"
        return super().construct_mapping(node, deep)


for _first in "-+.0123456789":
    _Loader.yaml_implicit_resolvers[_first] = [(_TAG + "int", _INTEGER), (_TAG + "float", _FLOAT)]


@dataclass
class _OpenNode:
    anchor: str | None
    total_before: int
    deepest: int


def read_yaml(
    path: str | Path, encoding: str | None = None, repeats: list[str] | None = None
) -> object:
    """The document, with every key as text.

    A repeated key is an error. Given a list for `repeats`, the last value wins, as it does in ROS,
    and the list gets a note of each.
    """
    return parse_yaml(read_text(path, MAX_YAML_BYTES, encoding), str(path), repeats)


def parse_yaml(text: str, source: str, repeats: list[str] | None = None) -> object:
    # Editors and web pages leave tabs and no-break spaces, which YAML doesn't take as spaces.
    text = text.replace("\u00a0", " ").expandtabs(4)
    try:
        _check_size(text)
        loader = _Loader(text)
        loader.repeats = repeats
        return loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(f"{source}: not valid YAML: {error}") from None


def _check_size(text: str) -> None:
    """Counts values and depth as they would be with every alias written out."""
    total = 0
    anchored: dict[str | None, tuple[int, int]] = {}  # values, and levels
    open_nodes: list[_OpenNode] = []
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        depth, cause = len(open_nodes), ""
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored or any(event.anchor == n.anchor for n in open_nodes):
                cause = f"the alias *{event.anchor} is undefined, or holds itself"
            values, levels = anchored.get(event.anchor, (0, 0))
            total, depth = total + values, depth + levels
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = (1, 0)
            total += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append(_OpenNode(event.anchor, total, depth))
            total, depth = total + 1, depth + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            node = open_nodes.pop()
            depth = node.deepest
            anchored[node.anchor] = (total - node.total_before, depth - len(open_nodes))
        if open_nodes:
            open_nodes[-1].deepest = max(open_nodes[-1].deepest, depth)
        if depth > MAX_YAML_DEPTH:
            cause = f"nested deeper than the limit of {MAX_YAML_DEPTH} levels"
        if total > MAX_YAML_VALUES:
            cause = f"expands past the limit of {MAX_YAML_VALUES:,} values"
        if cause:
            mark: Any = event.start_mark
            raise yaml.MarkedYAMLError(problem=cause, problem_mark=mark)
