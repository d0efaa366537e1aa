"""Finds a table's delimiter, its header below any title, and a row of units below that."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.io.tables.headers import KNOWN_UNITS, UNITS, fold, parse_heading, plain_unit
from wsn_localization.io.tables.spaces import RULE, Spans, header_words, spans_of, words

SAMPLE_LINES = 40
# A comma comes last, since it may be the decimal mark of a file with another delimiter.
_DELIMITERS = "\t;|,"
_MAX_COLUMNS = MAX_ANCHORS + len(UNITS)
_HAS_VALUE = re.compile(r"\s*[-+−]?[.,]?\d(?!/)")


@dataclass(frozen=True)
class Dialect:
    """A space as `delimiter` stands for any run of blanks. `units` is empty without such a row."""

    delimiter: str
    header_line: int
    header: list[str]
    body_line: int
    units: tuple[str, ...] = ()
    spans: Spans = ()


def find_dialect(
    path: str | Path, sample: Sequence[tuple[int, str]], renamed: Collection[str]
) -> Dialect:
    """From the first numbered lines that aren't blank; `renamed` are headings the user named."""
    if not sample:
        raise InputError(f"{path}: the file is empty")
    best: tuple[tuple[int, bool], str, list[list[str]], int] | None = None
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
            best = (known, fits), delimiter, rows, index
    assert best is not None
    score, delimiter, rows, index = best
    # Names and dates hold spaces too, so spaces are tried only where nothing else makes a table.
    is_ragged = delimiter == "\t" and len({len(row) for row in rows[index:]}) > 1
    spans: Spans = ()
    if is_ragged or not all(score):
        spaced = [[word.strip('"') for word in header_words(text)] for _, text in sample]
        top, known = _header_row(spaced, renamed)
        spans = spans_of(*(text for _, text in sample[top : top + 2]))
        if spans and len(spans) < len(spaced[top]):  # headings that hold spaces
            spaced[top] = [word.strip('"') for word in words(sample[top][1], len(spans), spans)]
        width = len(spaced[top])
        full = [len(words(text, width, spans)) - width in (0, 1) for _, text in sample[top + 1 :]]
        is_better = (known, True) > score or (is_ragged and known == score[0] and all(full))
        if 1 < width < _MAX_COLUMNS and 2 * sum(full) >= len(full) and is_better:
            delimiter, rows, index = " ", spaced, top
    line = sample[index][0]
    dialect = Dialect(delimiter, line, rows[index], line + 1, spans=spans)
    body_rows = rows[index + 1 :]
    if body_rows and (units := _units(body_rows[0], dialect.header, delimiter)):
        return replace(dialect, units=units, body_line=sample[index + 1][0] + 1)
    if _has_row_numbers(body_rows, len(dialect.header)):
        return replace(dialect, header=["", *dialect.header])
    return dialect


def _units(row: list[str], header: list[str], delimiter: str) -> tuple[str, ...]:
    """Each column's unit, if the row holds no value and mostly units."""
    width = len(header)
    if delimiter == " ":
        row = [unit for cell in row for unit in cell.split()]
    # A rule says nothing. But where there are only anchors, single dashes are a silent scan.
    is_labelled = any(parse_heading(text).name for text in header)
    if RULE.fullmatch(" ".join(row)) and (is_labelled or any(len(c.strip()) > 1 for c in row)):
        return ("",) * width
    if any(len(cell) > 40 or _HAS_VALUE.match(cell) for cell in row):
        return ()
    units = [plain_unit(cell.strip(" #()[]-–")) for cell in row]
    known = sum(unit in KNOWN_UNITS for unit in units)
    if not known or 2 * known < sum(map(bool, units)):
        return ()
    if delimiter == " " and len(units) != width:
        return ()  # blanks can't show which column has no unit
    return tuple((units + [""] * width)[:width])


def _has_row_numbers(body: list[list[str]], width: int) -> bool:
    """R's write.table and a printed pandas frame number the rows, under no heading at all."""
    numbers = [row[0].strip() if len(row) == width + 1 and row[-1] else "" for row in body]
    counts = (list(map(str, range(first, first + len(body)))) for first in (0, 1))
    return len(body) > 2 and numbers in counts


def _split(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [""]


def _header_row(rows: list[list[str]], renamed: Collection[str]) -> tuple[int, int]:
    """The row with the most names that we know, else the first with every cell filled."""
    filled = [sum(map(bool, map(str.strip, row))) for row in rows]
    # The heading of a saved index is empty.
    filled = [
        n + (0 < n == len(row) - 1 and not row[0]) for n, row in zip(filled, rows, strict=True)
    ]
    # Only a row of about the table's width can be its header, and none follows a row of readings.
    enough, known = sorted(filled)[len(filled) // 2], [0] * len(rows)
    for index, row in enumerate(rows):
        if filled[index] >= enough - (enough > 2):
            names = {cell for cell in row if cell and cell[0] != "-"}
            known[index] = sum(
                fold(cell) in renamed or bool(parse_heading(cell).name) for cell in names
            )
        if filled[index] > 1 and any(cell[:1] == "-" and cell[1:2].isdigit() for cell in row):
            break
    candidates = range(index + 1)
    best = max(candidates, key=lambda row: (known[row], filled[row], -row))
    return best, known[best]
