"""Publishes the access points that a Linux WiFi interface hears."""

import time
from dataclasses import dataclass

from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.drivers.radios.iw import Iw
from wsn_localization.drivers.radios.network_manager import NetworkManager
from wsn_localization.drivers.radios.readings import FreshScans
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.tools.scanner import ScannerNode


@dataclass(frozen=True)
class WifiParameters(Parameters):
    backend: str = parameter("iw", "The program to ask.", choices=("iw", "network_manager"))
    interface: str = parameter("", "Such as wlan0; empty takes the first.")
    period: float = parameter(2.0, "Least seconds between scans.", minimum=0.05)
    max_age: float = parameter(10.0, "Older readings are left out, in seconds.", minimum=0.0)


class WifiScannerNode(ScannerNode):
    def __init__(self) -> None:
        super().__init__("wifi_scanner")
        self._settings = settings = self.declare(WifiParameters)
        self._radio = (Iw if settings.backend == "iw" else NetworkManager)(settings.interface)
        self._fresh = FreshScans(settings.max_age)

    def scan(self) -> None:
        began = time.monotonic()
        t, readings = self._radio.read()
        self.warning = self._radio.warning or ("" if readings else "no level in dBm is heard")
        if scan := self._fresh.scan(t, readings):
            self.publish(scan)
        self.stopping.wait(began + self._settings.period - time.monotonic())


def main() -> int:
    return run_node(WifiScannerNode)
