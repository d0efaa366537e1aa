"""Publishes the Bluetooth Low Energy devices that an adapter hears."""

from wsn_localization.core.inputs import Scan
from wsn_localization.drivers.extras import require
from wsn_localization.drivers.radios.bluetooth import Advertisements, BleParameters, listen
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.tools.scanner import ScannerNode


class BleScannerNode(ScannerNode):
    def __init__(self) -> None:
        require("bleak", "ble_scanner")
        super().__init__("ble_scanner")
        self._settings = self.declare(BleParameters)

    def scan(self) -> None:
        callback = Advertisements(self._settings, self._deliver)
        listen(self._settings.adapter, callback, self.stopping)

    def _deliver(self, scan: Scan) -> None:
        self.warning = ""
        self.publish(scan)


def main() -> int:
    return run_node(BleScannerNode)
