"""Starts nodes, publishes prepared messages on time, and notes when the answers come."""

import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import serialize_message

from wsn_localization.core.parameters import Settings
from wsn_localization.nodes.bringup.graph import graph_nodes
from wsn_localization.nodes.bringup.supervisor import end_with_parent, node_command
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.topics import RELIABLE, Topic

_START_TIMEOUT = 120.0


class Rig(ExitStack):
    """One measurement's processes, which end with the `with` block."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._node = BaseNode("benchmark")
        self.callback(self._node.destroy_node)
        self._inbox = Inbox(self._node, max_wait=_START_TIMEOUT)
        self._inbox.listen("/diagnostics", DiagnosticArray, RELIABLE, self._keep_facts)
        self._publishers: dict[str, Any] = {}
        self.processes: dict[str, psutil.Process] = {}
        self.facts: dict[str, dict[str, str]] = {}

    def start_nodes(self, settings: Settings) -> list[str]:
        nodes = graph_nodes(settings)
        for node in nodes:
            self._start(node.name, node_command(node, self._folder, ("--log-level", "error")))
        names = [node.name for node in nodes]
        self._until(lambda: self.facts.keys() >= set(names))
        return names

    def start_peer(self, name: str) -> None:
        self._start(name, [sys.executable, str(Path(__file__).with_name("live_peers.py")), name])

    def connect(self, topic: Topic, subscribers: int = 1) -> None:
        publisher = self._node.create_publisher(topic.message, topic.name, RELIABLE)
        self._publishers[topic.name] = publisher
        self._until(lambda: publisher.get_subscription_count() >= subscribers)

    def listen(self, topic: Topic) -> list[tuple[float, bytes]]:
        """A list that fills with each message's time of arrival and its bytes."""
        arrivals: list[tuple[float, bytes]] = []

        def keep(data: bytes) -> None:
            arrivals.append((time.perf_counter(), data))

        self._inbox.listen(topic.name, topic.message, RELIABLE, keep, raw=True)
        return arrivals

    def play(self, timed: Iterable[tuple[float, Topic, Any]]) -> list[float]:
        """Publishes each value that many seconds from now, and gives the times when it did."""
        prepared = [
            (delay, self._publishers[topic.name], serialize_message(topic.encode(value)))
            for delay, topic, value in timed
        ]
        self.idle(1.0)
        start, sent = time.perf_counter(), []
        for delay, publisher, data in prepared:
            self.idle(start + delay - time.perf_counter())
            sent.append(time.perf_counter())
            publisher.publish(data)
        return sent

    def idle(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while True:
            self._inbox.wait(max(end - time.perf_counter(), 0.0))
            self._inbox.take()
            if time.perf_counter() >= end:
                return

    def cpu_seconds(self) -> dict[str, float]:
        return {name: sum(process.cpu_times()[:2]) for name, process in self.processes.items()}

    def _start(self, name: str, command: list[str]) -> None:
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=end_with_parent)
        self.callback(process.wait)
        self.callback(process.terminate)
        self.processes[name] = psutil.Process(process.pid)

    def _until(self, condition: Any) -> None:
        deadline = time.perf_counter() + _START_TIMEOUT
        while not condition():
            if time.perf_counter() > deadline:
                raise TimeoutError("the nodes did not start")
            self.idle(0.1)

    def _keep_facts(self, message: Any) -> None:
        for report in message.status:
            self.facts[report.name] = {item.key: item.value for item in report.values}
