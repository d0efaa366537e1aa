"""Gives a caller's inputs the types that the stages expect."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import get_args

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Quaternion, Vector3


def _numbers(count: int) -> Callable[..., tuple[float, ...]]:
    def convert(given: Array) -> tuple[float, ...]:
        if len(given) != count:
            raise ValueError(f"it must hold {count} numbers")
        return tuple(map(float, given))

    return convert


# By the annotation of a field.
_CONVERSIONS: dict[object, Callable[..., object]] = {
    float: float,
    bool: bool,
    str: str,
    tuple[str, ...]: lambda names: tuple(map(str, names)),
    Array: lambda numbers: np.atleast_1d(np.asarray(numbers, float)),
    Vector3: _numbers(3),
    Quaternion: _numbers(4),
}


def typed(value: Input) -> Input:
    """The same input with floats for whole numbers, and with arrays or tuples for lists."""
    kind = next((kind for kind in get_args(Input) if isinstance(value, kind)), None)
    if kind is None:
        raise InputError(f"a {type(value).__name__} is not one of the localizer's inputs")
    parts = []
    for name, convert, is_optional in _conversions(kind):
        given = getattr(value, name)
        try:
            parts.append(None if given is None and is_optional else convert(given))
        except (TypeError, ValueError) as error:
            raise InputError(f"{kind.__name__}.{name}: {error}") from None
    converted: Input = kind(*parts)
    return converted


@cache
def _conversions(kind: type) -> list[tuple[str, Callable[..., object], bool]]:
    found = []
    for field in fields(kind):
        is_optional = type(None) in get_args(field.type)
        annotation = get_args(field.type)[0] if is_optional else field.type
        found.append((field.name, _CONVERSIONS[annotation], is_optional))
    return found
