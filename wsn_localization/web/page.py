"""What the server needs from each use of the page, and the checks on what a browser sends."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.io.files.limits import MAX_COORDINATE

Json: TypeAlias = Any
MAX_UPLOAD_BYTES = 20_000_000


class Conflict(InputError):
    """A request that was well formed, but that can't be granted as things stand."""


class Page:
    """One use of the page. The server calls its methods from threads of its own."""

    def __init__(self, pictures: Sequence[bytes]) -> None:
        self.pictures = pictures  # the floor plans, as PNG
        self.lock = threading.Lock()

    def describe(self) -> Json:
        """What a browser needs once: which use this is, the plans, the rooms and the anchors."""
        raise NotImplementedError

    def feed(self) -> Callable[[], Json]:
        """For one browser: each call gives the next frame of live news."""
        return dict

    def actions(self) -> Mapping[str, Callable[[Json], Json]]:
        """What a browser may ask for, by name."""
        return {}

    def uploads(self) -> Mapping[str, Callable[[bytes], Json]]:
        """What takes the files that a browser may send, by name."""
        return {}


def member(request: Json, key: str) -> Json:
    if not isinstance(request, dict):
        raise InputError(f"expected an object with {key}")
    return request.get(key)


def listed(value: Json, what: str, most: int) -> list[Json]:
    if not isinstance(value, list) or len(value) > most:
        raise InputError(f"{what} must be a list of at most {most:,}")
    return value


def number(value: Json, what: str, largest: float = MAX_COORDINATE) -> float:
    if type(value) not in (int, float) or not abs(value) <= largest:
        raise InputError(f"{what} must be a number between -{largest:g} and {largest:g}")
    return float(value)


def floor_number(value: Json) -> int | None:
    if value is not None and (type(value) is not int or abs(value) > 1_000_000):
        raise InputError("a floor must be a whole number")
    return value


def name_text(value: Json, what: str) -> str:
    """Refuses control characters, and half of a surrogate pair."""
    if not isinstance(value, str) or not (name := value.strip()):
        raise InputError(f"{what} needs a name")
    if len(name) > MAX_NAME_LENGTH or any(c < " " or "\ud800" <= c <= "\udfff" for c in name):
        raise InputError(f"the name of {what} takes up to {MAX_NAME_LENGTH} printable characters")
    return name
