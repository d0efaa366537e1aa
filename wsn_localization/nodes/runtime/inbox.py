"""Takes everything that waits on a node's subscriptions at once, and sheds what waited too long.

An executor wakes once for each message, which costs more than most stages do. The inbox waits on
its subscriptions itself, as rclpy.wait_for_message does, and hands over batches. A fast topic may
gather between two readings, so that it wakes the node a few times and not once for each message.
"""

import heapq
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from wsn_localization.core.failures import UNREADABLE
from wsn_localization.core.per_target import time_order
from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.diagnostics import Traffic
from wsn_localization.nodes.runtime.topics import QUEUE_DEPTH

try:
    from rclpy.event_handler import QoSMessageLostInfo, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import QoSMessageLostInfo, SubscriptionEventCallbacks

# Messages of one topic in a batch. Between batches the inbox looks at the clock again.
_BATCH = 256
_EVENT_PERIOD = 1.0
SHED = "shed under overload"
Reader = Callable[[Message], Stamped | Sequence[Stamped] | None]


class _NotForTheExecutor(ReentrantCallbackGroup):
    """Keeps the executor away from a subscription, and from its events too.

    With Fast DDS, an executor that waits for the events spins for as long as a message is unread.
    """

    def can_execute(self, entity: object) -> bool:
        return False


@dataclass
class _Queue:
    subscription: Subscription
    read: Reader
    traffic: Traffic
    may_shed: bool
    gather: float
    gathering_until: float = 0.0
    waiting: deque[tuple[float, Message]] = field(default_factory=deque)


class Inbox:
    def __init__(self, node: BaseNode, max_wait: float) -> None:
        self._node, self._max_wait = node, max_wait
        self._group = _NotForTheExecutor()
        self._queues: list[_Queue] = []
        self._wait_set: rclpy_implementation.WaitSet | None = None
        self._events_due = 0.0
        self.warnings: set[str] = set()

    def listen(
        self,
        name: str,
        message: type,
        qos: QoSProfile,
        read: Reader,
        *,
        raw: bool = False,
        may_shed: bool = True,
        gather: float = 0.0,
    ) -> None:
        """What `read` makes of a message joins the batch, unless it is None.

        For `gather` seconds after a message, the topic is read only if another wakes the node.
        """
        node = self._node
        unheard = f"a publisher of {name} is not heard: its quality of service does not fit"
        events = SubscriptionEventCallbacks(
            message_lost=self._count_lost, incompatible_qos=lambda _: self.warnings.add(unheard)
        )
        subscription = node.create_subscription(
            message,
            name,
            lambda _: None,
            qos,
            callback_group=self._group,
            event_callbacks=events,
            raw=raw,
        )
        # A topic that is read twice is reported once.
        traffic = Traffic()
        node.traffic.setdefault(name, traffic)
        self._queues.append(_Queue(subscription, node.guarded(read), traffic, may_shed, gather))
        self._wait_set = None

    def wait(self, timeout: float) -> None:
        """Collects what has arrived; with nothing in hand, waits this long for something."""
        if self._wait_set is None:
            context = self._node.context.handle
            self._wait_set = rclpy_implementation.WaitSet(len(self._queues), 0, 0, 0, 0, 0, context)
        wait_set = self._wait_set
        wait_set.clear_entities()
        now, watched, next_reading = time.monotonic(), [], math.inf
        for queue in self._queues:
            if queue.waiting:
                timeout = 0.0
            if queue.gathering_until > now:
                next_reading = min(next_reading, queue.gathering_until - now)
                timeout = min(timeout, next_reading)
            elif next_reading > queue.gather:  # or else it can wait, and be read with the other
                wait_set.add_subscription(queue.subscription.handle)
                watched.append(queue)
        if watched:
            wait_set.wait(int(timeout * 1e9))
        else:
            time.sleep(timeout)
        for index, queue in enumerate(watched):
            if not queue.gather and wait_set.is_ready("subscription", index):
                self._collect(queue)
        # Ready or not, so that no fast topic misses what came while another was being read.
        for queue in self._queues:
            if queue.gather:
                self._collect(queue)
        if now >= self._events_due:
            self._events_due = now + _EVENT_PERIOD
            self._handle_events()

    def take(self) -> list[Stamped]:
        """The next batch: merged by stamp, with each topic's own order kept."""
        self._shed()
        # The same share of each backlog, so that a slow topic does not run ahead of a fast one.
        share = _BATCH / max(_BATCH, *(len(queue.waiting) for queue in self._queues))
        streams = [
            values for queue in self._queues if queue.waiting and (values := _read(queue, share))
        ]
        return streams[0] if len(streams) == 1 else list(heapq.merge(*streams, key=time_order))

    def _collect(self, queue: _Queue) -> None:
        subscription, now, before = queue.subscription, time.monotonic(), len(queue.waiting)
        take, kind, raw = subscription.handle.take_message, subscription.msg_type, subscription.raw
        for _ in range(QUEUE_DEPTH):
            try:
                taken = take(kind, raw)
            except (RuntimeError, ValueError):  # bytes that are no such message, or no UTF-8
                self._node.drops[UNREADABLE] += 1
                continue
            if taken is None:
                break
            queue.waiting.append((now, taken[0]))
        if count := len(queue.waiting) - before:
            queue.traffic.add(count)
            queue.gathering_until = now + queue.gather

    def _shed(self) -> None:
        deadline = time.monotonic() - self._max_wait
        for queue in self._queues:
            while queue.may_shed and queue.waiting and queue.waiting[0][0] < deadline:
                queue.waiting.popleft()
                self._node.drops[SHED] += 1

    def _handle_events(self) -> None:
        """Lost messages, and publishers whose type or quality of service doesn't fit."""
        events = [event for queue in self._queues for event in queue.subscription.event_handlers]
        context = self._node.context.handle
        wait_set = rclpy_implementation.WaitSet(0, 0, 0, 0, 0, len(events), context)
        for event in events:
            event.add_to_wait_set(wait_set)
        wait_set.wait(0)
        for event in events:
            if event.is_ready(wait_set) and (details := event.take_data()):
                event.callback(details)

    def _count_lost(self, event: QoSMessageLostInfo) -> None:
        self._node.drops["lost in transit"] += event.total_count_change


def _read(queue: _Queue, share: float) -> list[Stamped]:
    count = math.ceil(share * len(queue.waiting))
    values: list[Stamped] = []
    for _ in range(count):
        if isinstance(found := queue.read(queue.waiting.popleft()[1]), Sequence):
            values += found
        elif found is not None:
            values.append(found)
    return values
