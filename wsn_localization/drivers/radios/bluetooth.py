"""Bluetooth Low Energy advertisements, through bleak."""

import asyncio
import math
import time
from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.scans import WEAKEST_RSSI

_SILENCE = 30.0


class Advertisements:
    """bleak's detection callback. Gives each address's mean level and age once a period."""

    def __init__(
        self,
        period: float,
        deliver: Callable[[Scan], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._gatherer, self._deliver, self._clock = PacketGatherer(period, 0.0), deliver, clock
        self.heard_at = -math.inf

    def __call__(self, device: Any, advertisement: Any) -> None:
        # bleak reports -127 where BlueZ has no level, as for a device that it merely remembers.
        if WEAKEST_RSSI < advertisement.rssi < 0:
            level = np.array([float(advertisement.rssi)])
            self.heard_at = self._clock()
            packet = Scan(self.heard_at, (device.address.lower(),), level)
            if scan := self._gatherer.add(packet, is_packet=True):
                self._deliver(scan)


def listen(adapter: str, callback: Advertisements, stop: Event) -> None:
    """Scans until `stop` is set, or nothing has been heard for so long that BlueZ may be gone."""
    from bleak import BleakScanner
    from bleak.exc import BleakError

    async def scan() -> None:
        # Without DuplicateData, BlueZ hides advertisements whose content has not changed.
        bluez: Any = {"filters": {"DuplicateData": True}}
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
