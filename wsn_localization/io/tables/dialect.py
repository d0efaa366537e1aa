"""Finds a CSV file's delimiter, and its header below any title."""

import csv
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.io.tables.headers import UNITS, fold, parse_heading

SAMPLE_LINES = 40
# A comma comes last, since it may be the decimal mark of a file with another delimiter.
_DELIMITERS = "\t;|,"
_MAX_COLUMNS = MAX_ANCHORS + len(UNITS)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    header_line: int
    header: list[str]


def find_dialect(
    path: str | Path, sample: Sequence[tuple[int, str]], renamed: Collection[str]
) -> Dialect:
    """From the first numbered lines that aren't blank; `renamed` are headings the user named."""
    if not sample:
        raise InputError(f"{path}: the file is empty")
    best: tuple[tuple[int, bool], Dialect] | None = None
    for delimiter in _DELIMITERS:
        if delimiter != "," and not any(delimiter in text for _, text in sample):
            continue
        if (widest := max(text.count(delimiter) for _, text in sample)) >= _MAX_COLUMNS:
            raise InputError(
                f"{path}: {widest + 1:,} columns, past the limit of {MAX_ANCHORS:,} anchors"
            )
        rows = [_split(text, delimiter) for _, text in sample]
        index, known = _header_row(rows, renamed)
        body = rows[index:]
        fits = len(body[0]) > 1 and 2 * sum(len(row) > 1 for row in body[1:]) >= len(body) - 1
        if (fits or delimiter == ",") and (best is None or (known, fits) > best[0]):
            best = (known, fits), Dialect(delimiter, sample[index][0], rows[index])
    assert best is not None
    return best[1]


def _split(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [""]


def _header_row(rows: list[list[str]], renamed: Collection[str]) -> tuple[int, int]:
    """The row with the most names that we know, else the first with every cell filled."""
    filled = [sum(map(bool, map(str.strip, row))) for row in rows]
    # Only a row of about the table's width can be its header, and none follows a row of readings.
    enough, known = sorted(filled)[len(filled) // 2], [0] * len(rows)
    for index, row in enumerate(rows):
        if filled[index] >= enough:
            words = {cell for cell in row if cell and cell[0] != "-"}
            known[index] = sum(
                fold(cell) in renamed or bool(parse_heading(cell).name) for cell in words
            )
        if filled[index] > 1 and any(cell[:1] == "-" and cell[1:2].isdigit() for cell in row):
            break
    candidates = range(index + 1)
    best = max(candidates, key=lambda row: (known[row], filled[row], -row))
    return best, known[best]
