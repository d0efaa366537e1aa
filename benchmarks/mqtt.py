"""The MQTT bridge under 5,000 ESPresense reports a second, beside a bare paho subscriber."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.result import Result

_RATE, _SECONDS, _TAGS, _RECEIVERS = 5000, 10, 500, 10
_COUNT = _RATE * _SECONDS
_BURST = 50
# A subscriber that ends later than this behind the last report has not kept up.
_MOST_LAG = 1.0
_TIMEOUT = 60.0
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
        yield Result("MQTT bridge", float("nan"), None, "", MISSING, False)
        return
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        broker.start()
        peer_lag, peer_cpu = _peer(broker.port)
        lost, lag, cpu = _bridge(broker.port, Path(folder))
    work = f"MQTT bridge, {_RATE:,} reports a second"
    yield Result(f"{work}: lost", lost, 0, "reports", "none", lost == 0)
    yield Result(f"{work}: lag at the end", lag, peer_lag, "s", f"<= {_MOST_LAG}", lag <= _MOST_LAG)
    yield Result(f"{work}: CPU", cpu, peer_cpu, "% of a core", "< 100", cpu < 100)


def _peer(port: int) -> tuple[float, float]:
    command = [sys.executable, "-c", _PEER, str(port), str(_COUNT)]
    with ExitStack() as stack:
        peer = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(peer.terminate)
        assert peer.stdout
        peer.stdout.readline()
        before = _cpu_seconds(peer.pid)
        ended = _publish(port, time.sleep)
        if not select.select([peer.stdout], [], [], _TIMEOUT)[0]:
            raise TimeoutError("the bare subscriber lost reports, so this machine is too busy")
        return time.perf_counter() - ended, 100 * (_cpu_seconds(peer.pid) - before) / _SECONDS


def _bridge(port: int, folder: Path) -> tuple[int, float, float]:
    """A report counts when its RssiArray has reached a subscriber in another process."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    import rclpy
    from live_graph import claim_domain

    from benchmarks.live_rig import Rig
    from wsn_localization.nodes.runtime.topics import RSSI

    raise NotImplementedError
