"""Bluetooth Low Energy advertisements, through bleak."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.drivers.radios.beacons import beacon_name
from wsn_localization.intake.packets import PacketGatherer

if TYPE_CHECKING:
    from bleak.args.bluez import BlueZScannerArgs
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

_SILENCE = 30.0
_NO_NAMES: tuple[str, ...] = ()


@dataclass(frozen=True)
class BleParameters(Parameters):
    adapter: str = parameter("", "Such as hci0; empty takes the default.")
    period: float = parameter(0.5, "Seconds of advertisements in one message.", minimum=0.0)
    names: str = parameter(
        "auto",
        "Name beacons by their identity or their address; auto keeps an address that can't rotate.",
        choices=("auto", "identity", "address"),
    )
    allow: tuple[str, ...] = parameter(
        _NO_NAMES,
        "The only addresses, identities or patterns to publish. Empty takes all.",
    )
    beacons_only: bool = parameter(False, "Publish only iBeacon and Eddystone-UID beacons.")
    min_rssi: float = parameter(WEAKEST_RSSI, "Weaker packets are left out, in dBm.", maximum=0.0)


class Advertisements:
    """bleak's detection callback. Gives each wanted device's mean level and age once a period."""

    def __init__(
        self,
        parameters: BleParameters,
        deliver: Callable[[Scan], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._parameters, self._deliver, self._clock = parameters, deliver, clock
        self._gatherer = PacketGatherer(parameters.period, 0.0)
        self._patterns = [canonical_anchor(str(entry)) for entry in parameters.allow]
        self.heard_at = -math.inf

    def __call__(self, device: "BLEDevice", advertisement: "AdvertisementData") -> None:
        # bleak reports -127 where BlueZ has no level, as for a device that it merely remembers.
        if not WEAKEST_RSSI < advertisement.rssi < 0:
            return
        self.heard_at = self._clock()
        name = self._name(device, advertisement)
        if name and advertisement.rssi >= self._parameters.min_rssi:
            packet = Scan(self.heard_at, (name,), np.array([float(advertisement.rssi)]))
            if scan := self._gatherer.add(packet, is_packet=True):
                self._deliver(scan)

    def _name(self, device: "BLEDevice", advertisement: "AdvertisementData") -> str | None:
        """None for a device that the filters leave out."""
        address, rule = device.address.lower(), self._parameters.names
        identity = beacon_name(advertisement.manufacturer_data, advertisement.service_data)
        if self._parameters.beacons_only and not identity:
            return None
        known_as = (address, (identity or address).lower())
        if self._patterns and not any(fnmatchcase(n, p) for n in known_as for p in self._patterns):
            return None
        by_identity = rule == "identity" or (rule == "auto" and _may_rotate(device))
        return known_as[1] if by_identity else address


def _may_rotate(device: "BLEDevice") -> bool:
    """Public addresses are fixed, and so are the random ones whose two highest bits are set."""
    properties = device.details.get("props", {}) if isinstance(device.details, dict) else {}
    kind = properties.get("AddressType")
    return not (kind == "public" or (kind == "random" and device.address[0] in "cdefCDEF"))


def listen(adapter: str, callback: Advertisements, stop: Event) -> None:
    """Scans until `stop` is set, or nothing has been heard for so long that BlueZ may be gone."""
    from bleak import BleakScanner
    from bleak.exc import BleakError

    async def scan() -> None:
        # Without DuplicateData, BlueZ hides advertisements whose content has not changed.
        bluez: BlueZScannerArgs = {"filters": {"DuplicateData": True}}
        if adapter:
            bluez["adapter"] = adapter
        async with BleakScanner(callback, bluez=bluez):
            began = time.monotonic()
            while not stop.is_set():
                if time.monotonic() - max(began, callback.heard_at) > _SILENCE:
                    raise InputError(f"no Bluetooth advertisement for {_SILENCE:g} s")
                await asyncio.sleep(0.1)

    try:
        asyncio.run(scan())
    except (BleakError, OSError, EOFError) as error:
        raise InputError(f"Bluetooth scan failed: {error}") from None
