"""WiFi scans through NetworkManager, which needs no privileges.

`nmcli` does not print ages, so this asks NetworkManager's D-Bus interface through `busctl`.
"""

import json
import time
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.radios.programs import output_of
from wsn_localization.drivers.radios.readings import Reading

_SERVICE = "org.freedesktop.NetworkManager"
_DEVICE, _WIRELESS = f"{_SERVICE}.Device", f"{_SERVICE}.Device.Wireless"
_ACCESS_POINT = f"{_SERVICE}.AccessPoint"
_CALL = ("busctl", "--system", "--json=short", "call", _SERVICE)


def to_dbm(strength: int) -> float:
    """Undoes NetworkManager's scale, which is 0% at -100 dBm and 100% from -40 dBm up."""
    return float(round(-40 - 0.6 * (100 - strength) - 0.25))


def parse_objects(text: str, interface: str, uptime: float) -> tuple[str, list[Reading]]:
    """The device's object path and what it has heard, from the answer to GetManagedObjects."""
    try:
        objects = json.loads(text)["data"][0]
        devices = {
            entry[_DEVICE]["Interface"]["data"]: path
            for path, entry in objects.items()
            if _WIRELESS in entry
        }
        device = devices.get(interface or min(devices, default=""))
        listed = objects[device][_WIRELESS]["AccessPoints"]["data"] if device else []
        points = [objects[path][_ACCESS_POINT] for path in listed if path in objects]
        readings = [_reading(point, uptime) for point in points if point["LastSeen"]["data"] >= 0]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"NetworkManager's answer can't be read: {error!r}") from None
    if device is None:
        found = ", ".join(devices) or "none"
        raise InputError(f"no WiFi interface {interface!r}; NetworkManager lists {found}")
    return device, readings


def _reading(point: dict[str, Any], uptime: float) -> Reading:
    # LastSeen is in whole seconds since boot, so the middle of that second is the best guess.
    age = max(uptime - point["LastSeen"]["data"] - 0.5, 0.0)
    return Reading(point["HwAddress"]["data"].lower(), to_dbm(point["Strength"]["data"]), age)


class NetworkManager:
    """Each read gives what earlier scans found, and asks for another."""

    def __init__(self, interface: str) -> None:
        self._interface = interface
        self.warning = ""

    def read(self) -> tuple[float, list[Reading]]:
        """The readings, and the monotonic time that their ages count from."""
        manager = ("/org/freedesktop", "org.freedesktop.DBus.ObjectManager")
        text = output_of(*_CALL, *manager, "GetManagedObjects")
        t, uptime = time.monotonic(), time.clock_gettime(time.CLOCK_BOOTTIME)
        device, readings = parse_objects(text, self._interface, uptime)
        try:
            output_of(*_CALL, device, _WIRELESS, "RequestScan", "a{sv}", "0")
            self.warning = ""
        except InputError as error:
            self.warning = f"reading cached scans only: {error}"
        return t, readings
