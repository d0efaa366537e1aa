"""Takes everything that waits on a node's subscriptions at once, and sheds what waited too long.

An executor wakes once for each message, which costs more than most stages do. The inbox waits on
its subscriptions itself, as rclpy.wait_for_message does, and hands over batches.
"""

import heapq
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from wsn_localization.core.per_target import time_order
from wsn_localization.nodes.base import UNREADABLE, BaseNode
from wsn_localization.nodes.diagnostics import Traffic
from wsn_localization.nodes.topics import QUEUE_DEPTH

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

# Messages of one topic in a batch. Between batches the inbox looks at the clock again.
_BATCH = 256
SHED = "shed under overload"


class _NotForTheExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription)


@dataclass
class _Queue:
    subscription: Any
    read: Callable[[Any], Any]
    traffic: Traffic
    may_shed: bool
    waiting: deque[tuple[float, Any]] = field(default_factory=deque)


class Inbox:
    def __init__(self, node: BaseNode, max_wait: float) -> None:
        self._node, self._max_wait = node, max_wait
        self._group = _NotForTheExecutor()
        self._queues: list[_Queue] = []
        self._wait_set: Any = None

    def listen(
        self,
        name: str,
        message: type,
        qos: QoSProfile,
        read: Callable[[Any], Any],
        *,
        raw: bool = False,
        may_shed: bool = True,
    ) -> None:
        """What `read` makes of a message joins the batch, unless it is None."""
        node = self._node
        subscription = node.create_subscription(
            message,
            name,
            lambda _: None,
            qos,
            callback_group=self._group,
            event_callbacks=SubscriptionEventCallbacks(message_lost=self._count_lost),
            raw=raw,
        )
        # A topic that is read twice is reported once.
        traffic = Traffic()
        node.traffic.setdefault(name, traffic)
        self._queues.append(_Queue(subscription, node.guarded(read), traffic, may_shed))
        self._wait_set = None

    def wait(self, timeout: float) -> None:
        """Collects what has arrived; with nothing in hand, waits this long for something."""
        if self._wait_set is None:
            context = self._node.context.handle
            self._wait_set = rclpy_implementation.WaitSet(len(self._queues), 0, 0, 0, 0, 0, context)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for queue in self._queues:
            wait_set.add_subscription(queue.subscription.handle)
        wait_set.wait(0 if any(queue.waiting for queue in self._queues) else int(timeout * 1e9))
        for index, queue in enumerate(self._queues):
            if wait_set.is_ready("subscription", index):
                self._collect(queue)

    def take(self) -> list[Any]:
        """The next batch: merged by stamp, with each topic's own order kept."""
        streams = [
            values for queue in self._queues if queue.waiting and (values := self._read(queue))
        ]
        return streams[0] if len(streams) == 1 else list(heapq.merge(*streams, key=time_order))

    def _collect(self, queue: _Queue) -> None:
        subscription, now = queue.subscription, time.monotonic()
        for _ in range(QUEUE_DEPTH):
            try:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            except (RuntimeError, ValueError):  # bytes that are no such message, or no UTF-8
                self._node.drops[UNREADABLE] += 1
                continue
            if taken is None:
                return
            queue.waiting.append((now, taken[0]))
            queue.traffic.add()

    def _read(self, queue: _Queue) -> list[Any]:
        waiting, deadline = queue.waiting, time.monotonic() - self._max_wait
        while queue.may_shed and waiting and waiting[0][0] < deadline:
            waiting.popleft()
            self._node.drops[SHED] += 1
        values = (queue.read(waiting.popleft()[1]) for _ in range(min(len(waiting), _BATCH)))
        return [value for value in values if value is not None]

    def _count_lost(self, event: Any) -> None:
        self._node.drops["lost in transit"] += event.total_count_change
