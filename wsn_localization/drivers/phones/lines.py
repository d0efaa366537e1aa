"""Goes through a log's rows, leaving out those that can't be read."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.text import read_chunks, warn

# A day of four sensors at 50 Hz. A log is held in memory, at 32 bytes a sample.
MAX_ROWS = 20_000_000
_Row = TypeVar("_Row")


def lines_of(path: Path, comment: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments."""
    for first, data in read_chunks(path):
        for number, line in enumerate(data.decode().split("\n"), first):
            if line.strip() and not line.startswith(comment):
                yield number, line


def read_each(
    source: str | Path,
    rows: Iterable[tuple[int, _Row]],
    add: Callable[[_Row], None],
    unit: str = "line",
) -> None:
    """`add` raises ValueError for a bad row. If most rows are bad, so is the file."""
    count = bad = first = 0
    for count, (number, row) in enumerate(rows, 1):
        if count > MAX_ROWS:
            raise InputError(f"{source}: more {unit}s than the limit of {MAX_ROWS:,}")
        try:
            add(row)
        except ValueError:
            bad, first = bad + 1, first or number
    cause = f"{source}, {unit} {first}: a field is missing or is not a finite number"
    if bad > max(count / 2, 1):
        raise InputError(f"{cause}, as in most of the {unit}s")
    if bad:
        warn(f"{cause}; {bad} such {unit}{'s were' if bad > 1 else ' was'} left out")
