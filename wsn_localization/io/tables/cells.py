"""Cuts CSV text into cells: with numpy while the rows are plain, else with the csv module."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.io.files.limits import MAX_CELL_BYTES
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.spaces import is_remark

_NEWLINE = ord("\n")
_CELLS_A_BLOCK = 100_000
# How a spreadsheet labels a row that sums up the others. The second kind are also people's names.
SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt|gesamtergebnis|ergebnis"
    r"|average|avg|mean|median|mittelwert|moyenne|promedio|итого|合计|总计|合計"
    r"|(?P<or_name>min(imum)?|max(imum)?|count|std|stdev|std dev))\s*[:.]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Cells:
    """Some rows of a file. A cell is the `lengths` bytes of `data` before `ends` (row, column)."""

    path: str | Path
    data: bytes
    ends: Array
    lengths: Array
    lines: Array
    # The file ends in the last of these rows, with no line end.
    ends_abruptly: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def subset(self, rows: Array) -> "Cells":
        return Cells(self.path, self.data, self.ends[rows], self.lengths[rows], self.lines[rows])

    def text(self, row: int, column: int) -> str:
        end = self.ends[row, column]
        return self.data[end - self.lengths[row, column] : end].decode().strip()

    def take(self, rows: Array | slice, columns: Array | int) -> Array:
        """Those cells as an array of byte strings."""
        lengths = self.lengths[rows, columns]
        width = int(lengths.max(initial=1))
        if width > MAX_CELL_BYTES:
            row = np.arange(len(self))[rows][lengths.argmax()]
            raise self.error(row, f"a cell is longer than the limit of {MAX_CELL_BYTES} bytes")
        data = np.frombuffer(self.data + bytes(width), np.uint8)
        strings = np.ndarray((len(self.data) + 1,), f"S{width}", data, strides=(1,))
        cells = strings[self.ends[rows, columns] - lengths]
        masks = np.tri(width + 1, width, -1, np.uint8).view(f"V{width}").ravel()
        characters = cells.view(np.uint8)
        characters *= masks[lengths].view(np.uint8)
        return np.asarray(cells)


def split_cells(
    path: str | Path, chunks: Iterator[tuple[int, bytes]], delimiter: str, width: int, named: int
) -> Iterator[Cells]:
    """Rows of `width` cells, of which those after the first `named` may be left out."""
    for line, data in chunks:
        if b'"' in data:
            # A quoted cell may run on into the next chunk.
            rest = chain([data], (more for _, more in chunks))
            yield from _irregular(path, line, rest, delimiter, width, named)
        elif (cells := _regular(path, line, data, delimiter, width)) is not None:
            yield cells
        elif data.strip():
            yield from _irregular(path, line, [data], delimiter, width, named)


def warn_of_summary(path: str | Path, line: int, label: str) -> None:
    warn(f"{path}, line {line}: the row {label!r} sums up the others, and was left out")


def _regular(path: str | Path, line: int, data: bytes, delimiter: str, width: int) -> Cells | None:
    if width == 1 or not data.endswith(b"\n") or b"#" in data or f"{delimiter} ".encode() in data:
        return None
    characters = np.frombuffer(data, np.uint8)
    is_line_end = characters == _NEWLINE
    ends = np.flatnonzero(is_line_end | (characters == ord(delimiter))).astype(np.int32)
    count = np.count_nonzero(is_line_end)
    if len(ends) != count * width or not is_line_end[ends[width - 1 :: width]].all():
        return None
    lengths = ends - 1
    lengths[1:] -= ends[:-1]
    lengths[0] += 1
    shape = (count, width)
    return Cells(path, data, ends.reshape(shape), lengths.reshape(shape), line + np.arange(count))


def _irregular(
    path: str | Path, first: int, chunks: Iterable[bytes], delimiter: str, width: int, named: int
) -> Iterator[Cells]:
    text = ""

    def texts() -> Iterator[str]:
        nonlocal text
        for chunk in chunks:
            for line_text in io.StringIO(chunk.decode(), newline="\n"):
                yield (text := line_text)

    reader = csv.reader(texts(), delimiter=delimiter, skipinitialspace=True, strict=True)
    cells: list[str] = []
    lines: list[int] = []
    following = first
    try:
        for row in reader:
            line, following = following, first + reader.line_num
            if len(row) != width or width == 1:
                if not "".join(row).strip() or (len(row) != width and is_remark(text)):
                    continue
                if len(row) < named and SUMMARY.fullmatch(row[0].strip()):
                    warn_of_summary(path, line, row[0].strip())
                    continue
                if len(row) < named and not text.endswith("\n"):
                    warn(f"{path}, line {line}: the last line is cut short, and was left out")
                    continue
                if len(row) < named or "".join(row[width:]).strip():
                    raise InputError(f"{path}, line {line}: {_misfit(len(row), named, delimiter)}")
                row = (row + [""] * width)[:width]
            if row[0].isspace() and not "".join(row).strip():  # quoted blanks
                row = [""] * width
            cells += row
            lines.append(line)
            if len(cells) >= _CELLS_A_BLOCK:
                yield _packed(path, cells, lines)
                cells, lines = [], []
    except csv.Error as error:
        raise InputError(f"{path}, line {following}: a quote is out of place ({error})") from None
    if lines:
        ends_abruptly = lines[-1] == line and not text.endswith("\n")
        yield replace(_packed(path, cells, lines), ends_abruptly=ends_abruptly)


def _misfit(count: int, named: int, delimiter: str) -> str:
    cause = f"{count} cells, but the header has {named}"
    if count > named and delimiter == ",":
        return cause + "; decimal commas need quotes, or semicolons between the cells"
    return cause


def _packed(path: str | Path, cells: list[str], lines: list[int]) -> Cells:
    data = ("\0".join(cells) + "\0").encode()
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    lengths = np.diff(ends, prepend=-1) - 1
    shape = (len(lines), -1)
    return Cells(path, data, ends.reshape(shape), lengths.reshape(shape), np.array(lines))
