"""A CSV file that grows by whole rows, and that a later survey can continue."""

import fcntl
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.text import warn

_TAIL = 1 << 16


class AppendedCsv:
    """`advice` ends the refusal of a file with other columns. A last row that has no line end is
    taken to be cut short, unless it matches `whole_row`."""

    def __init__(
        self, path: Path, columns: Sequence[str], advice: str, whole_row: bytes | None = None
    ) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            lock(self._file, path)
            self.had_rows = self._take_over(",".join(columns), advice, whole_row)
        except BaseException:
            self.close()
            raise

    def write(self, text: str, sync: bool = True) -> None:
        """The rows outlive a kill once this returns, and with `sync` a power cut too."""
        data, size = text.encode(errors="replace"), os.fstat(self._file).st_size
        try:
            while data:
                data = data[os.write(self._file, data) :]
            if sync:
                os.fsync(self._file)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._file, size)
            outcome = f"{error.strerror}; the survey stopped, and its earlier scans are whole"
            raise OSError(error.errno, outcome, str(self.path)) from error

    def close(self) -> None:
        os.close(self._file)

    def _take_over(self, header: str, advice: str, whole_row: bytes | None) -> bool:
        if not (size := os.fstat(self._file).st_size):
            self.write(header + "\n")
            return False
        first = os.pread(self._file, 200, 0).decode("utf-8-sig", "replace").splitlines()[:1]
        if first != [header]:
            raise InputError(
                f"{self.path}, line 1: this survey would have the columns {header}; {advice}"
            )
        tail = os.pread(self._file, _TAIL, max(size - _TAIL, 0))
        _, newline, last = tail.rpartition(b"\n")
        if not newline or (whole_row and re.fullmatch(whole_row, last)):
            self.write("\n")
        elif last:
            warn(f"{self.path}: the last row was cut short, and has been removed")
            os.ftruncate(self._file, size - len(last))
        return os.pread(self._file, _TAIL, 0).count(b"\n") > 1


def lock(descriptor: int, path: Path) -> None:
    """Claims a file or a folder until the descriptor is closed."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{path}: another survey is writing to it") from None
