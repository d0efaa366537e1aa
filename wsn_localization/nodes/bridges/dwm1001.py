"""Publishes the UWB ranges of a DWM1001 tag on a serial line."""

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.stage import Status
from wsn_localization.drivers.extras import require
from wsn_localization.drivers.radios.dwm1001 import AnchorRange, stream_ranges
from wsn_localization.drivers.radios.parameters import Dwm1001Parameters
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import RANGES
from wsn_localization.nodes.runtime.worker import WorkerNode

_RETRY = 1.0


class Dwm1001Node(WorkerNode):
    """A module that is missing or unplugged is named on /diagnostics and tried again."""

    def __init__(self) -> None:
        require("serial", "dwm1001")
        super().__init__("dwm1001")
        self._settings = self.declare(Dwm1001Parameters)
        if not self._settings.port:
            raise InputError("dwm1001 needs the parameter dwm1001.port, such as /dev/ttyACM0")
        self._outlet = self.advertise(RANGES, self._settings.frame_id)
        self._newest: list[AnchorRange] = []
        self._fault = ""

    def work(self) -> None:
        port, silence = self._settings.port, self._settings.silence
        while not self.stopping.is_set():
            try:
                for heard in stream_ranges(port, silence, self.drops, self.stopping):
                    self._newest, self._fault = heard, ""
                    self._publish(heard)
            except InputError as error:
                self._fault = str(error)
                self.stopping.wait(_RETRY)

    def status(self) -> Status:
        age = self.traffic[RANGES.name].age
        silent = f"no ranges for {age:.0f} s" if age > self._settings.silence else ""
        warning = self._fault or silent
        facts = {
            f"anchor {entry.anchor} (m)": ", ".join(f"{x:g}" for x in entry.position)
            for entry in self._newest
        }
        return super().status().merged(Status(warnings=[warning] if warning else [], facts=facts))

    def _publish(self, heard: list[AnchorRange]) -> None:
        anchors, _, ranges = zip(*heard, strict=True)
        target = self._settings.target
        self._outlet.publish(Ranges(self.ros_time(), anchors, np.array(ranges), target=target))


def main() -> int:
    return run_node(Dwm1001Node)
