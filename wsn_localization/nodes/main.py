"""Starts one node by name: `node NAME [--ros-args ...]`."""

import os
import signal
import sys
from importlib import import_module

from wsn_localization.core.errors import InputError
from wsn_localization.core.memory import suit_memory_to_batches
from wsn_localization.core.threads import limit_blas_threads
from wsn_localization.drivers.extras import require_ros

# Every node but those that only wrap a stage. Each names its module, which has `main() -> int`.
TOOLS = {
    "amcl": "stages.amcl",
    "simulator": "tools.simulator",
    "demo_driver": "tools.demo_driver",
    "visualizer": "viz.visualizer",
    "wifi_scanner": "tools.wifi_scanner",
    "ble_scanner": "tools.ble_scanner",
    "learner": "stages.learner",
    "renewer": "tools.renewer",
    "mqtt_bridge": "bridges.mqtt_bridge",
    "dwm1001": "bridges.dwm1001",
    "relay": "tools.relay",
    "web": "web.server_node",
}


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        print(
            "usage: node NAME [--ros-args ...]\nNAME is a stage of the method, such as "
            f"fingerprint, or one of: localizer, {', '.join(TOOLS)}",
            file=sys.stderr,
        )
        return 2
    try:
        require_ros(f"the node {sys.argv[1]}")
    except InputError as error:
        print(f"wsn_localization: {error}", file=sys.stderr)
        return 2
    # Until the node spins there is nothing to finish.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    limit_blas_threads()
    suit_memory_to_batches()
    name = sys.argv[1]
    if name in TOOLS:
        return int(import_module(f"wsn_localization.nodes.{TOOLS[name]}").main())
    from wsn_localization.nodes.runtime.spinning import run_node
    from wsn_localization.nodes.stages.stage_node import StageNode

    return run_node(lambda: StageNode(name))
