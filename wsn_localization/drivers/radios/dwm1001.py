"""UWB ranges from the shell of a Decawave DWM1001 tag, over its serial line."""

import re
import termios
import time
from collections import Counter
from collections.abc import Iterator
from threading import Event
from typing import NamedTuple

from wsn_localization.core.errors import InputError

_BAUD = 115_200
_PROMPT = "dwm>"
_LONGEST_LINE = 4096
# Seconds to listen for a stream that is already running, and to wait for the shell's prompt.
_FIRST_LISTEN, _PROMPT_WAIT = 1.5, 2.0

# The module prints two decimals, so a number with fewer has lost a character.
_ID, _NUMBER = r"([0-9A-Fa-f]{4})", r"(-?\d{1,4}\.\d{2,6})"
_PLACE = rf"{_NUMBER},{_NUMBER},{_NUMBER}"
_LES_ANCHOR = re.compile(rf"{_ID}\[{_PLACE}\]={_NUMBER}(?: +|$)", re.ASCII)
_LES = re.compile(rf"(?:{_LES_ANCHOR.pattern})+(?:le_us=\d+ *)?(?:est\[[^\[]*\])?", re.ASCII)
_LEC_ANCHOR = re.compile(rf",AN\d+,{_ID},{_PLACE},{_NUMBER}", re.ASCII)
_LEC = re.compile(rf"DIST,(\d{{1,2}})(?:{_LEC_ANCHOR.pattern})*(?:,POS(?:,[^,]*){{4}})?", re.ASCII)
_LIKE_RANGES = re.compile(r"DIST|AN\d|\]=|\d\.\d\d,")


class AnchorRange(NamedTuple):
    anchor: str
    position: tuple[float, float, float]  # as it is stored in the anchor
    range: float


def parse_line(line: bytes) -> list[AnchorRange]:
    """The ranges in a line from `les` or `lec`. The shell's other lines have none."""
    text = line.decode("ascii", "replace").rpartition(_PROMPT)[2].strip()
    if text.startswith("POS,"):
        raise InputError("the module gives positions without ranges; it must be a tag")
    lec = _LEC.fullmatch(text)
    if not lec and not _LES.fullmatch(text):
        if _LIKE_RANGES.search(text):
            raise InputError("garbled line")
        return []
    ranges = [
        AnchorRange(anchor.upper(), (float(x), float(y), float(z)), float(distance))
        for anchor, x, y, z, distance in (_LEC_ANCHOR if lec else _LES_ANCHOR).findall(text)
    ]
    if len({entry.anchor for entry in ranges}) != (int(lec[1]) if lec else len(ranges)):
        raise InputError("garbled line")
    return ranges


def stream_ranges(
    port: str, silence: float, drops: Counter[str], stop: Event
) -> Iterator[list[AnchorRange]]:
    """Each line's ranges until `stop` is set. A port that is missing or unplugged is an InputError.

    The command that starts the stream also stops it, so it is sent only after a silence.
    """
    import serial

    try:
        with serial.Serial(port, _BAUD, timeout=0.1, write_timeout=1.0, exclusive=True) as module:
            pending, is_waking = b"", False
            deadline = time.monotonic() + min(silence, _FIRST_LISTEN)
            while not stop.is_set():
                *lines, pending = (pending + module.read(module.in_waiting or 1)).split(b"\n")
                pending = pending[-_LONGEST_LINE:]
                for line in lines:
                    try:
                        ranges = parse_line(line)
                    except InputError as error:
                        drops[str(error)] += 1
                    else:
                        if not ranges:
                            continue
                        yield ranges
                    deadline, is_waking = time.monotonic() + silence, False
                if time.monotonic() >= deadline:
                    module.write(b"lec\r" if is_waking else b"\r\r")
                    is_waking = not is_waking
                    deadline = time.monotonic() + (_PROMPT_WAIT if is_waking else silence)
    except (OSError, termios.error) as error:
        raise InputError(f"{port} can't be read: {error}") from None
