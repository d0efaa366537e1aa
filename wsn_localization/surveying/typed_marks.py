"""Marks from the keyboard, a line at a time."""

import os
import re
import select
from contextlib import suppress

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark
from wsn_localization.surveying.walk import Walk

HELP = "To make a mark, type X Y or the name of a room, and press Enter there. Also: floor N, undo."
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))"
_POSITION = re.compile(rf"{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}(?:\s+([^\W\d].*))?")
_FLOOR = re.compile(r"floor\s+([+-]?\d{1,6})", re.IGNORECASE)
# Numbers that are no position, such as 3,5 2 or a lone x, must not become a room.
_ONLY_NUMBERS = re.compile(r"[\d\s.,;+-]+")
_LONGEST_LINE = 4096


class Keyboard:
    """Reads whole lines from a descriptor without ever waiting."""

    def __init__(self, descriptor: int = 0) -> None:
        self._descriptor, self._rest = descriptor, b""

    def lines(self) -> list[str]:
        with suppress(OSError):  # there is no standard input
            if self._is_ours() and select.select([self._descriptor], [], [], 0)[0]:
                self._rest += os.read(self._descriptor, _LONGEST_LINE)
        *lines, rest = self._rest.split(b"\n")
        self._rest = rest[:_LONGEST_LINE]
        return [text for line in lines if (text := line.decode(errors="replace").strip())]

    def _is_ours(self) -> bool:
        """A job in the background that reads the terminal is stopped."""
        try:
            return os.tcgetpgrp(self._descriptor) == os.getpgrp()
        except OSError:  # it is not this process's terminal
            return True


def obey(line: str, walk: Walk) -> None:
    if line.casefold() == "undo":
        if not walk.marks:
            raise InputError("there is no mark to undo")
        walk.undo(walk.marks[-1].t)
    elif match := _FLOOR.fullmatch(line):
        if walk.floor is None and walk.marks:
            raise InputError("the earlier marks name no floor; begin a new walk with --floor")
        walk.floor = int(match[1])
    elif match := _POSITION.fullmatch(line):
        position = np.array([float(match[1]), float(match[2])])
        walk.mark(Mark(walk.now(), position, zone=match[3] or ""))
    elif _ONLY_NUMBERS.fullmatch(line):
        raise InputError(
            f"{line[:40]!r} is not X Y, as in 3.5 2; for a room type: room {line[:40]}"
        )
    else:
        name = line.removeprefix("room ")
        walk.mark(Mark(walk.now(), None, zone=name if _ONLY_NUMBERS.fullmatch(name) else line))
