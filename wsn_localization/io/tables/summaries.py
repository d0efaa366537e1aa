"""Leaves out the rows of totals and averages that people put under a table."""

from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import numpy as np

from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.cells import SUMMARY, Cells, warn_of_summary


def without_summaries(
    blocks: Iterable[Cells], name_columns: Container[int], anchor_column: int | None
) -> Iterator[Cells]:
    """A summary is among the last rows, and has a label such as Total that no other row has.

    The label is the row's first filled cell, or stands in place of an anchor's name.
    """
    held: list[tuple[Cells, str]] = []
    above: Cells | None = None
    for cells in blocks:
        labels: list[str] = []
        while len(labels) < len(cells):
            row = len(cells) - 1 - len(labels)
            if not (label := _label(cells, row, above, name_columns, anchor_column)):
                break
            labels.insert(0, label)
        if {label for _, label in held}.intersection(labels):
            labels = []
        count = len(cells) - len(labels)
        if count:
            # Rows of data follow, so those that were held back are data too.
            yield from (row_cells for row_cells, _ in held)
            held = []
            yield (above := cells.subset(np.arange(count)) if labels else cells)
        held += [(cells.subset(np.array([r])), label) for r, label in enumerate(labels, count)]
    for row_cells, label in held:
        warn_of_summary(row_cells.path, row_cells.lines[0], label)


def is_summary_word(name: str) -> bool:
    return bool((word := SUMMARY.fullmatch(name)) and not word["or_name"])


def warn_of_odd_anchor(path: str | Path, line: int, name: str) -> None:
    warn(f"{path}, line {line}: {name!r} was taken for an anchor's name")


def _label(
    cells: Cells, row: int, above: Cells | None, names: Container[int], anchor_column: int | None
) -> str:
    first = int((cells.lengths[row] > 0).argmax())
    for column in (first,) if anchor_column is None else (first, anchor_column):
        text = cells.text(row, column)
        word = SUMMARY.fullmatch(text)
        if word is None or (word["or_name"] and column in names):
            continue
        earlier = [(cells, row)] if above is None else [(cells, row), (above, len(above))]
        if not any(part.text(r, column) == text for part, rows in earlier for r in range(rows)):
            return text
    return ""
