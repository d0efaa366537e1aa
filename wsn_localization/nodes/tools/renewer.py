"""The node that renews the site file from what the targets hear."""

import os
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import MOTION, RELIABLE, RSSI
from wsn_localization.settings.node_parameters import (
    GraphParameters,
    InputParameters,
    RenewParameters,
)
from wsn_localization.standalone.renewer import Renewer


class RenewerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("renewer")
        path, scans = self.declare(GraphParameters).site, self.declare(RenewParameters).scans
        if not (path and scans):
            raise InputError("renewer needs the parameters site and renew.scans")
        self._renewer = Renewer(Path(path), scans, self.get_logger().info)
        qos = RELIABLE if self.declare(InputParameters).reliable else None
        self.subscribe(RSSI, self._renewer.add, qos)
        self.subscribe(MOTION, self._renewer.add)

    def status(self) -> Status:
        return super().status().merged(self._renewer.status())


def main() -> int:
    os.nice(10)  # the poses come first
    return run_node(RenewerNode)
