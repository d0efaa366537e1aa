"""Described, checked parameters, shared by parameter files, nodes and the command line."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from wsn_localization.core.errors import InputError

# Flat, with dotted names, as ROS has them: {"wknn.neighbours": 3}.
Settings = Mapping[str, Any]
_Group = TypeVar("_Group", bound="Parameters")
_Value = TypeVar("_Value", bool, int, float, str, tuple[float, ...], tuple[str, ...])


def parameter(
    default: _Value,
    description: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    choices: tuple[str, ...] = (),
    unit: str = "",
    retired: str = "",
) -> _Value:
    """A field of a Parameters group. Its type is that of its default.

    A fractional number needs a unit: in words in its description, or as `unit`, which is "1" for
    a pure number. `retired` marks a parameter that no longer has an effect, and says what to use
    instead. It is still accepted, so that users' files keep working.
    """
    rules = {"minimum": minimum, "maximum": maximum, "choices": choices}
    texts = {"description": description, "unit": unit, "retired": retired}
    return field(default=default, metadata=rules | texts)


@dataclass(frozen=True)
class Parameters:
    """A group of parameters named `prefix.field`, or just `field` without a prefix."""

    prefix: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for name, definition in self.definitions():
            value = _checked(name, getattr(self, definition.name), definition)
            object.__setattr__(self, definition.name, value)

    @classmethod
    def definitions(cls) -> Iterator[tuple[str, "Field[object]"]]:
        """Each parameter's full name, and the field with its default and its metadata."""
        for definition in fields(cls):
            yield (f"{cls.prefix}.{definition.name}" if cls.prefix else definition.name), definition

    @classmethod
    def from_settings(cls: type[_Group], settings: Settings) -> _Group:
        return cls(**{d.name: settings[name] for name, d in cls.definitions() if name in settings})

    @classmethod
    def retirement_warnings(cls, settings: Settings) -> list[str]:
        """A warning for each retired parameter of this group that `settings` gives."""
        return [
            f"parameter {name} no longer has an effect: {definition.metadata['retired']}"
            for name, definition in cls.definitions()
            if definition.metadata["retired"] and name in settings
        ]


def _checked(name: str, value: object, definition: "Field[object]") -> object:
    default, rules = definition.default, definition.metadata
    if isinstance(default, tuple):
        if isinstance(value, str) or not isinstance(value, Iterable):
            raise InputError(f"parameter {name} must be a list, not {value!r}")
        kind = type(default[0]) if default else None
        return tuple(_typed(name, item, kind) if kind else item for item in value)
    value = _typed(name, value, type(default))
    if rules["choices"] and value not in rules["choices"]:
        raise InputError(
            f"parameter {name} is {value!r}; choose from {', '.join(rules['choices'])}"
        )
    if rules["minimum"] is not None and value < rules["minimum"]:
        raise InputError(f"parameter {name} is {value}, below its minimum of {rules['minimum']}")
    if rules["maximum"] is not None and value > rules["maximum"]:
        raise InputError(f"parameter {name} is {value}, above its maximum of {rules['maximum']}")
    return value


def _typed(name: str, value: object, kind: type) -> object:
    if kind is float and isinstance(value, int | float) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise InputError(f"parameter {name} must be finite, not {value}")
        return float(value)
    if type(value) is not kind:
        raise InputError(f"parameter {name} must be of type {kind.__name__}, not {value!r}")
    return value
