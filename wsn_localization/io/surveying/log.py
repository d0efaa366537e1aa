"""A survey file in the long layout that grows by whole scans."""

import fcntl
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.spreadsheet import text_cell

# The level comes last and always has two decimals, so a row that was cut short can be told.
_WHOLE_ROW = re.compile(rb".*,-\d+\.\d\d\r?")
_TAIL = 1 << 16


class SurveyLog:
    """Each scan is on the disk before `append` returns. An existing survey is continued."""

    def __init__(self, path: str | Path, has_positions: bool, zone: str, floor: int | None) -> None:
        self.path = Path(path)
        if self.path.suffix == ".gz":
            raise InputError(f"{path}: a survey can't be appended to while it is compressed")
        self._labels = [*([] if floor is None else [str(floor)]), text_cell(zone)]
        columns = ["t", *("xyz" if has_positions else ""), *([] if floor is None else ["floor"])]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            self.had_rows = self._take_over([*columns, "zone", "anchor", "age", "rssi"])
        except BaseException:
            self.close()
            raise

    def append(self, scan: Scan, position: Array | None) -> None:
        place = [] if position is None else [f"{x:.3f}" for x in (*position, 0.0)[:3]]
        labels = ",".join([f"{scan.t:.6f}", *place, *self._labels])
        ages = [""] * len(scan.anchors) if scan.age is None else [f"{a:.3f}" for a in scan.age]
        rows = zip(scan.anchors, ages, scan.rssi.tolist(), strict=True)
        self._write("".join(f"{labels},{text_cell(n)},{age},{db:.2f}\n" for n, age, db in rows))

    def close(self) -> None:
        os.close(self._file)

    def _take_over(self, columns: Sequence[str]) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.path}: another survey is writing to it") from None
        header, size = ",".join(columns), os.fstat(self._file).st_size
        if not size:
            self._write(header + "\n")
            return False
        first = os.pread(self._file, 200, 0).decode("utf-8-sig", "replace").splitlines()[:1]
        if first != [header]:
            raise InputError(
                f"{self.path}, line 1: this survey would have the columns {header}; "
                "continue with the --pose and --floor that the file began with, or name a new file"
            )
        tail = os.pread(self._file, _TAIL, max(size - _TAIL, 0))
        _, newline, last = tail.rpartition(b"\n")
        if not newline or _WHOLE_ROW.fullmatch(last):
            self._write("\n")
        elif last:
            warn(f"{self.path}: the last row was cut short, and has been removed")
            os.ftruncate(self._file, size - len(last))
        return os.pread(self._file, _TAIL, 0).count(b"\n") > 1

    def _write(self, text: str) -> None:
        data, size = text.encode(errors="replace"), os.fstat(self._file).st_size
        try:
            while data:
                data = data[os.write(self._file, data) :]
            os.fsync(self._file)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._file, size)
            outcome = f"{error.strerror}; the survey stopped, and its earlier scans are whole"
            raise OSError(error.errno, outcome, str(self.path)) from error
