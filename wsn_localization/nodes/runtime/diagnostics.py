"""A node's report on /diagnostics, once a second."""

import socket
import time
from collections.abc import Callable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from wsn_localization.core.failures import Problems
from wsn_localization.core.stage import Status

_PERIOD = 1.0


class Traffic:
    """Counts one topic's messages."""

    def __init__(self) -> None:
        self.count = 0
        self._newest = time.monotonic()
        self._reported = (0, time.monotonic())

    @property
    def age(self) -> float:
        """Seconds since the newest message, or since counting began."""
        return max(time.monotonic() - self._newest, 0.0)

    def add(self, messages: int = 1) -> None:
        self.count += messages
        self._newest = time.monotonic()

    def report(self, topic: str) -> dict[str, str]:
        """The rate since the last report, and the age of the newest message."""
        now = time.monotonic()
        (before, then), self._reported = self._reported, (self.count, now)
        if not self.count:
            return {f"{topic} messages": "0"}
        return {
            f"{topic} messages": str(self.count),
            f"{topic} rate (Hz)": f"{(self.count - before) / max(now - then, 1e-3):.1f}",
            f"{topic} age (s)": f"{self.age:.1f}",
        }


class Diagnostics:
    def __init__(
        self, node: Node, status: Callable[[], Status], traffic: Mapping[str, Traffic]
    ) -> None:
        self._node, self._status, self._traffic = node, status, traffic
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._problems = Problems(node.get_logger().warning)
        # On the steady clock, so that a paused simulation does not look like a dead node.
        node.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        node, status = self._node, self._status()
        problems = self._problems.update(status)
        facts = dict(status.facts)
        for topic, traffic in list(self._traffic.items()):
            facts |= traffic.report(topic)
        facts |= {f"dropped: {cause}": str(count) for cause, count in status.drops.items()}
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        report = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status.errors else level,
            name=f"{node.get_namespace().rstrip('/')}/{node.get_name()}".lstrip("/"),
            message="; ".join(problems) or "ok",
            hardware_id=socket.gethostname(),
            values=[KeyValue(key=key, value=value) for key, value in facts.items()],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)
