"""An .xlsx workbook's sheet as tab-separated text, with a line for each row."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import BinaryIO

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.limits import EXPANSION_ALLOWANCE, MAX_EXPANSION
from wsn_localization.io.files.text import CHUNK_BYTES, warn

_CONTROL = re.compile(r"[\0-\x1f]")
_MOST_ROWS = 1 << 20  # of a sheet, in the format itself


def is_workbook(path: str | Path) -> bool:
    """By its content, whatever it is called. A pipe is never one, and is left unread."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        if file.read(4) != b"PK\3\4":
            return False
        try:
            with zipfile.ZipFile(file) as archive:
                return "xl/workbook.xml" in archive.namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return Path(path).suffix.lower() == ".xlsx"


def workbook_chunks(path: str | Path) -> Iterator[tuple[int, bytes]]:
    """As `read_chunks` gives a text file. A formula gives the value that was saved with it."""
    limit = EXPANSION_ALLOWANCE + MAX_EXPANSION * Path(path).stat().st_size
    first, width, size, text = 1, 0, 0, bytearray()
    for number, row in enumerate(_rows(path, limit), 1):
        cells = [_cell(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if cells:
            text += "\t".join(cells + [""] * (width - len(cells))).encode()
        text += b"\n"
        size += len(row)
        if size > limit or number > _MOST_ROWS:
            raise InputError(f"{path}: expands more than the limit of {MAX_EXPANSION} times")
        if len(text) >= CHUNK_BYTES:
            yield first, bytes(text)
            first, size, text = number + 1, size + len(text), bytearray()
    if text:
        yield first, bytes(text)


def _rows(path: str | Path, limit: int) -> Iterator[Sequence[object]]:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise InputError(
                        f"{path}: expands more than the limit of {MAX_EXPANSION} times"
                    )
            yield from _rows_of_first_sheet(file, path)
        except InputError:
            raise
        except Exception as error:
            # Damage surfaces as an error of the archive, the XML parser or openpyxl.
            raise InputError(f"{path}: the workbook is truncated or damaged ({error})") from None


def _rows_of_first_sheet(file: BinaryIO, path: str | Path) -> Iterator[Sequence[object]]:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise InputError(
            f"{path}: reading a workbook needs openpyxl; run `pip install openpyxl` or "
            "`apt install python3-openpyxl`, or save the sheet as CSV"
        ) from None
    # Its warnings are about styles and extensions, which hold no values.
    warnings.filterwarnings("ignore", module="openpyxl")
    with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state a wrong size
        filled = [
            s for s in sheets if any(any(row) for row in s.iter_rows(1, 100, values_only=True))
        ]
        if len(filled) > 1:
            warn(f"{path}: only the first of its sheets, {filled[0].title!r}, is read")
        for sheet in filled[:1]:
            yield from sheet.iter_rows(values_only=True)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    text = _CONTROL.sub(" ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
