"""WiFi scans through NetworkManager, which needs no privileges.

`nmcli` does not print ages, so this asks NetworkManager's D-Bus interface through `busctl`.
"""

import json
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.drivers.radios.programs import output_of
from wsn_localization.drivers.radios.readings import Reading

_SERVICE = "org.freedesktop.NetworkManager"
_DEVICE, _WIRELESS = f"{_SERVICE}.Device", f"{_SERVICE}.Device.Wireless"
_ACCESS_POINT = f"{_SERVICE}.AccessPoint"
_CALL = ("busctl", "--system", "--json=short", "call", _SERVICE)
_LINKS = Path("/proc/net/wireless")
_LINK_PERIOD = 6.0  # seconds between NetworkManager's looks at the connected access point


def to_dbm(strength: int) -> float:
    """Undoes the scale of scans, which is 0% at -100 dBm and 100% from -40 dBm up.

    Source: nm_wifi_utils_level_to_quality in NetworkManager's nm-core-utils.c.
    """
    return float(round(-40 - 0.6 * (100 - strength) - 0.25))


def connected_to_dbm(strength: int, scan_age: float) -> float:
    """The connected access point's percentage is on one of two scales, whichever was set last.

    Each scan sets it on the scale of scans. Every 6 s, it is set to 120 + dBm, from 30% to 100%
    (nl80211_xbm_to_percent in nm-wifi-utils-nl80211.c). This takes the likelier of the two.
    """
    is_from_scan = strength < 30 or scan_age < _LINK_PERIOD / 2
    return to_dbm(strength) if is_from_scan else strength - 120.0


def parse_links(text: str) -> dict[str, float]:
    """Each connected interface's level in dBm, from the kernel's /proc/net/wireless."""
    rows = re.findall(r"^ *(\S+): +\w+ +\d+\.? +(-\d{1,3})\b", text, re.MULTILINE)
    return {interface: float(level) for interface, level in rows if int(level) > WEAKEST_RSSI}


def parse_objects(
    text: str, interface: str, uptime: float, links: Mapping[str, float] | None = None
) -> tuple[str, list[Reading]]:
    """The device's object path and what it has heard, from the answer to GetManagedObjects.

    The kernel's level in `links` is exact, so it replaces that of the connected access point.
    """
    try:
        objects = json.loads(text)["data"][0]
        devices = {
            entry[_DEVICE]["Interface"]["data"]: path
            for path, entry in objects.items()
            if _WIRELESS in entry
        }
        chosen = interface or min(devices, default="")
        device = devices.get(chosen)
        wireless = _values(objects[device][_WIRELESS]) if device else {}
        connected, link = wireless.get("ActiveAccessPoint"), (links or {}).get(chosen)
        readings = []
        for path in filter(objects.__contains__, wireless.get("AccessPoints", ())):
            point = _values(objects[path][_ACCESS_POINT])
            address, strength = point["HwAddress"].lower(), point["Strength"]
            # LastSeen is in whole seconds since boot, so this takes the middle of that second.
            age = max(uptime - point["LastSeen"] - 0.5, 0.0)
            if path == connected and link is not None:
                readings.append(Reading(address, link, 0.0))
            elif point["LastSeen"] >= 0:
                level = connected_to_dbm(strength, age) if path == connected else to_dbm(strength)
                readings.append(Reading(address, level, age))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"NetworkManager's answer can't be read: {error!r}") from None
    if device is None:
        found = ", ".join(devices) or "none"
        raise InputError(f"no WiFi interface {interface!r}; NetworkManager lists {found}")
    return device, readings


def _values(properties: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """busctl gives each property as its D-Bus type and its data."""
    return {name: variant["data"] for name, variant in properties.items()}


def _links() -> dict[str, float]:
    try:
        return parse_links(_LINKS.read_text(errors="replace"))
    except OSError:  # a kernel without the wireless extensions
        return {}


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
        device, readings = parse_objects(text, self._interface, uptime, _links())
        try:
            output_of(*_CALL, device, _WIRELESS, "RequestScan", "a{sv}", "0")
            self.warning = ""
        except InputError as error:
            self.warning = f"reading cached scans only: {error}"
        return t, readings
