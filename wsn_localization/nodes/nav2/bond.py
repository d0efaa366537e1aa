"""The heartbeats by which Nav2's lifecycle manager knows that a node is alive."""

import threading
import uuid

from bond.msg import Status

from wsn_localization.nodes.runtime.base import BaseNode

# What Nav2's servers announce. The manager goes by its own bond_timeout.
_TIMEOUT = 4.0


class Bond:
    """One side of a bond, as bondcpp keeps it. Like Nav2's servers, it outlives the other side.

    It beats from a thread of its own, since a missed beat takes all of Nav2's localization down,
    and the executor may be waiting for a long batch.
    """

    def __init__(self, node: BaseNode, period: float) -> None:
        self._node, self._period = node, period
        self._publisher = node.create_publisher(Status, "bond", 5)
        self._ending = threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self) -> None:
        if self._period and not self._thread:
            self._ending.clear()
            self._thread = threading.Thread(target=self._beat, name="bond", daemon=True)
            self._thread.start()

    def end(self) -> None:
        if self._thread:
            self._ending.set()
            self._thread.join()
            self._thread = None

    def _beat(self) -> None:
        status = Status(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            active=True,
            heartbeat_timeout=_TIMEOUT,
            heartbeat_period=self._period,
        )
        self._send(status)
        while not self._ending.wait(self._period):
            self._send(status)
        status.active = False
        self._send(status)

    def _send(self, status: Status) -> None:
        status.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(status)
