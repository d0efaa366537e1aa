"""Writes docs/reference/parameters.md from every Parameters group in the package.

Run `python docs/make_parameters.py` after changing a parameter. A test checks the page.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import Field
from importlib import import_module
from pathlib import Path

from wsn_localization.core.parameters import Parameters

PAGE = Path(__file__).parent / "reference" / "parameters.md"
PACKAGE = Path(__file__).resolve().parents[1] / "wsn_localization"
INTRODUCTION = """\
# Parameters

<!-- Made by `python docs/make_parameters.py`. Change the code, and run that again. -->

Give a parameter with `--set NAME=VALUE`, in a profile or a ROS parameter file, or as `parameters`
in [Python](../python.md). A profile may change the defaults below. The unit 1 marks a pure number,
and σ a number of standard deviations. The keys of scenario files come last, and
`wsn-loc simulate --set` takes those."""
# Each part of the page, with the folders whose groups it lists. The first match counts.
PARTS = {
    "The default method": ("estimators.default",),
    "The published methods": ("estimators",),
    "Input and targets": ("core", "intake", "inertial"),
    "Scenario files": ("simulation",),
    "Nodes, drivers and tools": ("",),
}
# How descriptions spell each unit. A compound unit stands before its parts.
UNITS = {
    "m²/s": r"m² a second|m²/s",
    "m/s²": r"m/s²",
    "m/s": r"m/s|metres a second",
    "rad/s": r"rad/s|radians a second",
    "rad/m": r"rad/m|(?:rad|radians) (?:a|for each) metre",
    "1/m²": r"1/m²",
    "Hz": r"hz|hertz|(?<=s )a second",
    "dBm": r"dbm",
    "dB": r"db",
    "σ": r"deviations",
    "T": r"tesla",
    "rad": r"rad|radians",
    "m": r"metres|m",
    "s": r"seconds",
    "1": r"share|chance|probability|factor|exponent",
}
_UNIT_WORDS = "|".join(f"({words})" for words in UNITS.values())


def groups() -> list[type[Parameters]]:
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        if re.search(r"= parameter\(", path.read_text(encoding="utf-8")):
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            classes = [v for v in vars(import_module(name)).values() if isinstance(v, type)]
            found += [c for c in classes if issubclass(c, Parameters) and c.__module__ == name]
    return found


def unit_of(definition: "Field[object]") -> str | None:
    """The stated unit, else the one that the description names. None if a number has neither."""
    default, text = definition.default, definition.metadata["description"].lower()
    example = default[0] if isinstance(default, tuple) and default else default
    if definition.metadata["unit"]:
        return str(definition.metadata["unit"])
    if not isinstance(example, float):
        return {bool: "switch", int: "whole number"}.get(type(example), "text")
    # A unit that opens the text, or follows "in" or a comma, is more telling than any other.
    for before in ("^", r"(?:\bin|,) ", r"(?<![\d/])(?<!\d )\b"):
        if match := re.search(rf"{before}(?:{_UNIT_WORDS})(?![\w/²])", text):
            return list(UNITS)[(match.lastindex or 0) - 1]
    return None


def _row(name: str, definition: "Field[object]") -> str:
    rules = definition.metadata
    sentences = [rules["description"]]
    if rules["choices"]:
        sentences.append(f"One of {', '.join(f'`{choice}`' for choice in rules['choices'])}.")
    unit = unit_of(definition) or "?"
    if rules["retired"]:
        sentences, unit = [f"Accepted, but without effect: {rules['retired'].rstrip('.')}."], ""
    low, high = ("" if rules[end] is None else f"{rules[end]:g}" for end in ("minimum", "maximum"))
    limits = f"{low} to {high}" if low and high else f"≥ {low}" if low else high and f"≤ {high}"
    meaning = re.sub(r"([|<*])", r"\\\1", " ".join(sentences))
    return f"| `{name}` | {unit} | `{json.dumps(definition.default)}` | {limits} | {meaning} |"


def _part_of(group: type[Parameters]) -> str:
    module = group.__module__.partition(".")[2]
    return next(part for part, folders in PARTS.items() if module.startswith(folders))


def _tables(chosen: list[type[Parameters]]) -> Iterator[str]:
    for group in sorted(chosen, key=lambda group: group.prefix):
        module = group.__module__.replace(".", "/")
        words = re.sub(r"(?<=.)(?=[A-Z])", " ", group.__name__.removesuffix("Parameters"))
        yield f"### `{group.prefix}`" if group.prefix else f"### {words.capitalize()}"
        yield f"Defined in [{module.partition('/')[2]}.py](../../{module}.py)."
        rows = [_row(name, definition) for name, definition in group.definitions()]
        yield "\n".join(["| Name | Unit | Default | Limits | Meaning |", "|---" * 5 + "|", *rows])


def page() -> str:
    blocks, every = [INTRODUCTION], groups()
    for part in sorted(PARTS, key=lambda part: part == "Scenario files"):
        blocks += [f"## {part}", *_tables([group for group in every if _part_of(group) == part])]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
