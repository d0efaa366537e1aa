"""Publishes the Bluetooth Low Energy devices that an adapter hears."""

from dataclasses import dataclass
from importlib.util import find_spec

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.drivers.radios.bluetooth import Advertisements, listen
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.tools.scanner import ScannerNode


@dataclass(frozen=True)
class BleParameters(Parameters):
    adapter: str = parameter("", "Such as hci0; empty takes the default.")
    period: float = parameter(0.5, "Seconds of advertisements in one message.", minimum=0.0)


class BleScannerNode(ScannerNode):
    def __init__(self) -> None:
        if find_spec("bleak") is None:
            raise InputError("ble_scanner needs bleak: pip install bleak")
        super().__init__("ble_scanner")
        self._settings = self.declare(BleParameters)

    def scan(self) -> None:
        callback = Advertisements(self._settings.period, self._deliver)
        listen(self._settings.adapter, callback, self.stopping)

    def _deliver(self, scan: Scan) -> None:
        self.warning = ""
        self.publish(scan)


def main() -> int:
    return run_node(BleScannerNode)
