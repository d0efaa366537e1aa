"""Writes a stream of rows as CSV with only the columns that were used, in flat memory."""

import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.tables.spreadsheet import text_cell

_ROWS_A_BLOCK = 2000
_TEXT = frozenset({"anchor", "target", "zone", "zone_2"})
_FIXED_POINT = frozenset({"t", *(axis + end for axis in "xyz" for end in ("", "_min", "_max"))})


class SparseWriter:
    """Formats rows a column at a time into a spool, since the header is known only at the end."""

    def __init__(self, spool: IO[bytes], columns: Sequence[str], always: Collection[str]) -> None:
        self._spool, self._columns, self._used = spool, columns, set(always)
        self._rows: list[tuple[object, ...]] = []
        self.count = 0

    def extend(self, rows: Iterable[tuple[object, ...]]) -> None:
        """Each row has a value, or None, for every column."""
        for row in rows:
            self._rows.append(row)
            if len(self._rows) == _ROWS_A_BLOCK:
                self._flush()

    def finish(self, file: IO[str]) -> None:
        self._flush()
        file.write(",".join(name for name in self._columns if name in self._used) + "\n")
        self._spool.seek(0)
        while line := self._spool.readline():
            count, *sizes = map(int, line.split())
            parts = zip(self._columns, [self._spool.read(size) for size in sizes], strict=True)
            columns = [
                data.decode().split("\0") if data else [""] * count
                for name, data in parts
                if name in self._used
            ]
            # A lone empty cell needs quotes, or its row would be a blank line.
            file.writelines((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))

    def _flush(self) -> None:
        if not self._rows:
            return
        parts = []
        for name, values in zip(self._columns, zip(*self._rows, strict=True), strict=True):
            if values.count(None) == len(values):
                parts.append(b"")
            else:
                self._used.add(name)
                parts.append(_formatted(name, values).encode(errors="replace"))
        sizes = " ".join(str(len(part)) for part in parts)
        self._spool.writelines([f"{len(self._rows)} {sizes}\n".encode(), *parts])
        self.count += len(self._rows)
        self._rows = []


def _formatted(name: str, values: tuple[object, ...]) -> str:
    if name in _TEXT:
        return "\0".join([text_cell(str(value)) if value else "" for value in values])
    style = "%.6f" if name in _FIXED_POINT else "%.9g"
    if None in values:
        return "\0".join(["" if value is None else style % value for value in values])
    return "\0".join([style] * len(values)) % values


@contextmanager
def sparse_writer(
    path: str | Path, columns: Sequence[str], always: Collection[str]
) -> Iterator[SparseWriter]:
    """The file appears when the block ends, with the columns in `always` and those with a value."""
    with atomic_write(path) as file:
        # Beside the output, since the usual temporary folder may be held in memory.
        folder = Path(file.name).parent if str(file.name) != str(path) else None
        with tempfile.TemporaryFile(dir=folder) as spool:
            writer = SparseWriter(spool, columns, always)
            yield writer
            writer.finish(file)
