"""What the WiFi and the Bluetooth scanner share."""

import time
from dataclasses import dataclass, replace

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.stage import Status
from wsn_localization.nodes.runtime.topics import RSSI
from wsn_localization.nodes.runtime.worker import WorkerNode

_RETRY = 2.0


@dataclass(frozen=True)
class ReceiverParameters(Parameters):
    target: str = parameter("", "Name of the tag that carries this receiver; empty on the robot.")
    frame_id: str = parameter("base_link", "The antenna's frame.")


class ScannerNode(WorkerNode):
    """A radio that fails, or is unplugged, is named on /diagnostics and tried again."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._receiver = self.declare(ReceiverParameters)
        self._outlet = self.advertise(RSSI, self._receiver.frame_id)
        self.warning = ""

    def scan(self) -> None:
        """Calls `publish` for a while, or raises InputError."""
        raise NotImplementedError

    def publish(self, scan: Scan) -> None:
        """Takes a scan that is stamped on the monotonic clock."""
        t = self.ros_time() - (time.monotonic() - scan.t)
        self._outlet.publish(replace(scan, t=t, target=self._receiver.target))

    def work(self) -> None:
        while not self.stopping.is_set():
            try:
                self.scan()
            except InputError as error:
                self.warning = str(error)
                self.stopping.wait(_RETRY)

    def status(self) -> Status:
        return super().status().merged(Status(warnings=[self.warning] if self.warning else []))
