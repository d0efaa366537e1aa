"""A survey in the terminal: its progress, and the marks that a walker types."""

import shutil
import sys
import time
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.surveying.surveyor import Surveyor
from wsn_localization.surveying.typed_marks import HELP, Keyboard, obey
from wsn_localization.surveying.walk import Walk

_LOG_PERIOD = 10.0


class Terminal:
    def __init__(self, surveyor: Surveyor, output: Path) -> None:
        self._surveyor, self._output = surveyor, output
        self._walk = surveyor.progress if isinstance(surveyor.progress, Walk) else None
        # A line that rewrites itself would wipe out what a walker is typing.
        self._rewrites_line = sys.stdout.isatty() and not self._walk
        self._keyboard, self._logged = Keyboard(), time.monotonic()
        self._told: tuple[int, int | None, str] | None = None

    def start(self) -> None:
        if self._walk:
            print(f"Recording a walk into {self._output}; Ctrl-C ends it.\n{HELP}", flush=True)
        else:
            print(f"Surveying into {self._output}; Ctrl-C ends it.", flush=True)

    def update(self) -> None:
        """Call it a few times a second."""
        if self._walk:
            self._read_marks(self._walk)
            self._tell(self._walk)
        if self._rewrites_line:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\x1b[K{self._line()[:width]}", end="", flush=True)
        elif time.monotonic() - self._logged >= _LOG_PERIOD and not sys.stdout.isatty():
            self._logged = time.monotonic()
            print(self._line(), flush=True)

    def close(self) -> None:
        print("\r\x1b[K" if self._rewrites_line else "", end="")
        for cause, count in self._surveyor.drops.items():
            print(f"Left out {count}: {cause}")
        if not self._surveyor.progress.scans() and (others := self._surveyor.other_targets()):
            print("These tags were heard, the loudest first. Give one of them as --target:")
            for name, level in others:
                print(f"  {name!r}" + (f"  {level:.0f} dBm" if level > WEAKEST_RSSI else ""))

    def _line(self) -> str:
        progress = self._surveyor.progress
        with progress.lock:
            return f"{progress.summary()}; {self._surveyor.state()}"

    def _read_marks(self, walk: Walk) -> None:
        for line in self._keyboard.lines():
            try:
                self._surveyor.writing(lambda text: obey(str(text), walk))(line)
            except InputError as error:
                print(f"No change: {error}", flush=True)

    def _tell(self, walk: Walk) -> None:
        """A line for each mark, from whichever source, and for each change of state."""
        with walk.lock:
            if (news := (len(walk.marks), walk.floor, self._surveyor.state())) != self._told:
                self._told = news
                floor = "" if walk.floor is None else f"Floor {walk.floor}: "
                print(f"{floor}{self._line()}", flush=True)
