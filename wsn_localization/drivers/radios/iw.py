"""WiFi scans through `iw`, which gives dBm and ages to the millisecond."""

import math
import re
import time

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.radios.programs import output_of
from wsn_localization.drivers.radios.readings import Reading

_HEADING = re.compile(r"^BSS ((?:[0-9a-f]{2}:){5}[0-9a-f]{2}) ?\(on [^\n]*$", re.MULTILINE)
# iw prints what the driver measured before anything that the access point says of itself.
_MEASURED = re.compile(r"(?:\n\t(?:last seen|TSF|freq|beacon interval|capability|signal): [^\n]*)*")
_SIGNAL = re.compile(r"\n\tsignal: (-?\d+)\.-?(\d\d) dBm")
_AGE = re.compile(r"\n\tlast seen: (\d+) ms ago")
_INTERFACE = re.compile(r"^\tInterface (\S+)$", re.MULTILINE)


def parse_scan(text: str) -> list[Reading]:
    """The output of `iw dev NAME scan`. Drivers that give no dBm give no readings."""
    readings = []
    _, *parts = _HEADING.split(text)
    for address, block in zip(parts[::2], parts[1::2], strict=True):
        measured = _MEASURED.match(block)
        lines = measured[0] if measured else ""
        if signal := _SIGNAL.search(lines):
            age = _AGE.search(lines)
            seconds = int(age[1]) / 1000 if age else math.nan
            readings.append(Reading(address, float(f"{signal[1]}.{signal[2]}"), seconds))
    return readings


class Iw:
    """Starting a scan needs CAP_NET_ADMIN; without it, this reads what others' scans found."""

    def __init__(self, interface: str) -> None:
        self._interface = interface
        self.warning = ""

    def read(self) -> tuple[float, list[Reading]]:
        """The readings, and the monotonic time that their ages count from."""
        interfaces = _INTERFACE.findall(output_of("iw", "dev"))
        interface = self._interface or next(iter(interfaces), "")
        if interface not in interfaces:
            found = ", ".join(interfaces) or "none"
            raise InputError(f"no WiFi interface {interface!r}; iw lists {found}")
        try:
            text, self.warning = output_of("iw", "dev", interface, "scan"), ""
        except InputError as error:
            self.warning = f"reading cached scans only: {error}"
            text = output_of("iw", "dev", interface, "scan", "dump")
        return time.monotonic(), parse_scan(text)
