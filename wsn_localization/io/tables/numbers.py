"""Numbers as people write them."""

import math
import re
from collections.abc import Callable

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.io.tables.headers import plain_unit

_SHORT_CELL = 6
_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none"})
_FULL_WIDTH = {"．": ".", "，": ",", "－": "-"}
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "’": "'"} | _FULL_WIDTH)
_NUMBER_AND_UNIT = re.compile(r"'?([+-]?[\d.,' ]*\d[.,]?(?:e[+-]?\d+)?) *(.*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_ONE_GROUP = re.compile(rb"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


class BadCell(ValueError):
    """The cell at `index` can't be read."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def parse_numbers(cells: Array, unit: str = "") -> Array:
    """Byte strings as floats, with NaN for no value. A cell may repeat the column's `unit`."""
    # Long files repeat a time on row after row. Short cells parse as fast as they compare.
    changes = np.ones(len(cells), bool)
    changes[1:] = cells[1:] != cells[:-1] if cells.itemsize > _SHORT_CELL else True
    firsts = np.flatnonzero(changes)
    try:
        values = _parsed(cells[firsts], unit)
    except BadCell as error:
        raise BadCell(int(firsts[error.index]), str(error)) from None
    return values if len(firsts) == len(cells) else values[np.cumsum(changes) - 1]


def _parsed(cells: Array, unit: str) -> Array:
    data = cells.tobytes()
    if b"," in data and b"." in data:
        _refuse_unclear_marks(cells)
    if (decimals := _short_decimals(cells)) is not None:
        return decimals
    if b"_" not in data:
        plain = np.frombuffer(data.replace(b",", b"."), cells.dtype)
        filled = plain.view(np.uint8)[:: cells.itemsize] != 0
        values = np.full(len(cells), np.nan)
        try:
            values[filled] = list(map(float, plain[filled].tolist()))
            return values
        except ValueError:
            pass

    def number(text: str) -> float:
        try:
            return parse_number(text, unit)
        except ValueError:
            raise ValueError("is not a number") from None

    return parse_each(cells, number)


def parse_each(cells: Array, parse: Callable[[str], float]) -> Array:
    """Parses each different cell once. An empty one is NaN, and a ValueError gives the cause."""
    distinct, firsts, inverse = np.unique(cells, return_index=True, return_inverse=True)
    values = np.full(len(distinct), np.nan)
    for index in np.argsort(firsts):
        if text := distinct[index].decode().strip():
            try:
                values[index] = parse(text)
            except ValueError as error:
                raise BadCell(firsts[index], f"{text[:40]!r} {error}") from None
    return np.asarray(values[inverse])


def _short_decimals(cells: Array) -> Array | None:
    """Cells such as -61.25, a character at a time for all of them; None if any is otherwise.

    Up to 15 digits and their power of ten are exact as floats, so this rounds as `float` does.
    """
    if cells.itemsize > _EXACT_DIGITS:
        return None
    characters = np.ascontiguousarray(cells.view(np.uint8).reshape(-1, cells.itemsize).T)
    digits = characters - np.uint8(ord("0"))
    is_digit, is_mark = digits < 10, (characters == ord(".")) | (characters == ord(","))
    is_negative, is_empty = characters[0] == ord("-"), characters[0] == 0
    allowed = is_digit | is_mark | (characters == 0)
    allowed[0] |= is_negative
    if not (allowed.all() and (is_digit.any(axis=0) | is_empty).all()):
        return None
    whole = np.zeros(len(cells))
    marks, places = np.zeros((2, len(cells)), np.uint8)
    for digit, counts, mark in zip(digits * is_digit, is_digit, is_mark, strict=True):
        whole *= counts * np.uint8(9) + np.uint8(1)
        whole += digit
        marks += mark
        places += marks * counts
    if marks.max(initial=0) > 1:
        return None
    whole /= _POWERS_OF_TEN[places]
    whole[is_empty] = np.nan
    return np.where(is_negative, -whole, whole)


def parse_number(text: str, unit: str = "") -> float:
    text = text.translate(_PLAIN).strip().lower()
    if text in _NO_VALUE:
        return math.nan
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if match and plain_unit(match[2]) in ("", unit):
        text = match[1]
        grouped = _GROUPED.fullmatch(text)
        if grouped and not _ONE_GROUP.fullmatch(text.encode()):
            text = text.replace(grouped[1], "")
    return float(text.replace(",", ".").replace("_", "?"))


def _refuse_unclear_marks(cells: Array) -> None:
    """Among 2.5 and 3.75, the cell 1,234 may be a little over one or over a thousand."""
    texts = cells.tolist()
    for mark, other in ((b",", b"."), (b".", b",")):
        marked = [index for index, text in enumerate(texts) if mark in text and other not in text]
        if marked and all(_ONE_GROUP.fullmatch(texts[index]) for index in marked):
            raise BadCell(
                marked[0],
                f"{texts[marked[0]].decode()!r} may hold a decimal mark or a thousands separator, "
                "since the column has both '.' and ','; save it without thousands separators",
            )
