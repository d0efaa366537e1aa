"""The MQTT bridge under 5,000 ESPresense reports a second, beside a bare paho subscriber."""

import json
import math
import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import psutil
import rclpy

from benchmarks.live_rig import Rig
from benchmarks.result import Result
from wsn_localization.drivers.mqtt.connection import new_client
from wsn_localization.nodes.bringup.graph import GraphNode
from wsn_localization.nodes.bringup.supervisor import node_command
from wsn_localization.nodes.runtime.topics import RSSI

if TYPE_CHECKING:
    from mosquitto_broker import Mosquitto

_RATE, _SECONDS, _TAGS, _RECEIVERS = 5000, 10, 500, 10
_COUNT = _RATE * _SECONDS
_BURST = 50
# A subscriber that ends later than this behind the last report has not kept up.
_MOST_LAG = 1.0
_TIMEOUT = 30.0
_TEST_SUPPORT = Path(__file__).resolve().parents[1] / "test" / "support"
# It says when it has subscribed, and when it has every report.
_PEER = """
import sys
from wsn_localization.drivers.mqtt.connection import new_client

def count(*_):
    global left
    left -= 1
    if not left:
        print(flush=True)

port, left = map(int, sys.argv[1:])
client = new_client()
client.on_connect = lambda *_: client.subscribe("espresense/devices/#")
client.on_subscribe = lambda *_: print(flush=True)
client.on_message = count
client.connect("127.0.0.1", port)
client.loop_forever()
"""


def measure() -> Iterator[Result]:
    sys.path.append(str(_TEST_SUPPORT))
    from mosquitto_broker import MISSING, PROGRAM, Mosquitto

    if not PROGRAM:
        yield Result("MQTT bridge", math.nan, None, "", MISSING, False)
        return
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "59")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder)).start()
        peer_lag, peer_cpu = _peer(broker)
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        lost, lag, cpu = _bridge(broker, folder)
    work = f"MQTT bridge, {_RATE:,} reports a second"
    yield Result(
        f"{work}: lost", lost, 0 if peer_lag < math.inf else None, "reports", "none", lost == 0
    )
    yield Result(f"{work}: lag at the end", lag, peer_lag, "s", f"<= {_MOST_LAG}", lag <= _MOST_LAG)
    yield Result(f"{work}: CPU", cpu, peer_cpu, "% of a core", "< 100", cpu < 100)


def _peer(broker: "Mosquitto") -> tuple[float, float]:
    command = [sys.executable, "-c", _PEER, str(broker.port), str(_COUNT)]
    with ExitStack() as stack:
        peer = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(peer.terminate)
        assert peer.stdout
        peer.stdout.readline()
        process = psutil.Process(peer.pid)
        before = sum(process.cpu_times()[:2])
        ended = _publish(broker, time.sleep)
        has_all = select.select([peer.stdout], [], [], _TIMEOUT)[0]
        lag = time.perf_counter() - ended if has_all else math.inf
        return lag, 100 * (sum(process.cpu_times()[:2]) - before) / _SECONDS


class _BridgeRig(Rig):
    def start_bridge(self, address: str) -> None:
        node = GraphNode("mqtt_bridge", {"mqtt.broker": address})
        self._start(node.name, node_command(node, self._folder))
        self._until(lambda: self.facts.get(node.name, {}).get("connected") == "yes")
        self.idle(2.0)


def _bridge(broker: "Mosquitto", folder: Path) -> tuple[int, float, float]:
    """A report counts when its RssiArray has reached a subscriber in another process."""
    with _BridgeRig(folder) as rig:
        arrivals = rig.listen(RSSI)
        rig.start_bridge(broker.address)
        before = rig.cpu_seconds()["mqtt_bridge"]
        ended = _publish(broker, rig.idle)
        while len(arrivals) < _COUNT and time.perf_counter() < ended + _TIMEOUT:
            rig.idle(0.05)
        cpu = 100 * (rig.cpu_seconds()["mqtt_bridge"] - before) / _SECONDS
    return _COUNT - len(arrivals), arrivals[-1][0] - ended if arrivals else math.inf, cpu


def _publish(broker: "Mosquitto", wait: Callable[[float], None]) -> float:
    """Gives the time at which the last report was due, so that a slow sender can't hide a lag."""
    reports = []
    for n in range(_COUNT):
        tag, room = f"tag{n // _RECEIVERS % _TAGS}", f"room{n % _RECEIVERS}"
        fields = {"mac": f"{n // _RECEIVERS % _TAGS:012x}", "id": tag, "rssi@1m": -59}
        fields |= {"rssi": -60.25 - n % 23, "rxAdj": 0, "rssiVar": 6.1, "distance": 2.9, "int": 410}
        reports.append((f"espresense/devices/{tag}/{room}", json.dumps(fields)))
    client = new_client()
    client.connect("127.0.0.1", broker.port)
    client.loop(1.0)
    began = time.perf_counter()
    for first in range(0, _COUNT, _BURST):
        wait(max(began + first / _RATE - time.perf_counter(), 0.0))
        for report in reports[first : first + _BURST]:
            client.publish(*report)
    while client.want_write():
        client.loop(0.1)
    client.disconnect()
    return began + (_COUNT - _BURST) / _RATE
