"""Writes live topics to a bag, as the bytes that arrive."""

import time
from collections.abc import Sequence

from rclpy.clock import Clock, ClockType
from rclpy.expand_topic_name import expand_topic_name
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status
from wsn_localization.io.bags.types import TOPIC_TYPES, TRANSFORMS, typestore
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.io.simulated import note_simulated
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.diagnostics import Traffic
from wsn_localization.nodes.runtime.topics import QUEUE_DEPTH, message_class
from wsn_localization.nodes.runtime.transform_listener import tf_topics

_TICK, _FLUSH_PERIOD = 0.25, 1.0
_Form = tuple[str, bool, bool]  # a topic's type, and whether it is reliable and latched


def ros_topic(name: str) -> str:
    return f"/{name}" if name in ("tf", "tf_static") else name


class RecorderNode(BaseNode):
    """Subscribes to this package's topics at once, so that it misses no first message.

    It subscribes anew where the publishers turn out to have another type or quality of service.
    """

    # Subscriptions come and go, which the events executor does not take well.
    uses_callback_groups = True

    def __init__(self, writer: BagWriter, more_topics: Sequence[str], duration: float) -> None:
        super().__init__("recorder")
        self._writer, self._ends = writer, time.monotonic() + duration
        self._flushed, self._hears_simulator = time.monotonic(), False
        self._warnings: dict[str, str] = {}
        self._links: dict[str, tuple[_Form, Subscription]] = {}
        self._stored_types: dict[str, str] = {}
        ours = {self._full(ros_topic(name)): types[0] for name, types in TOPIC_TYPES.items()}
        for topic in tf_topics(self):
            ours |= dict.fromkeys(map(self._full, (topic, f"{topic}_static")), TRANSFORMS)
        self._topics = list(dict.fromkeys([*ours, *map(self._full, more_topics)]))
        for topic, kind in ours.items():
            self._listen(topic, self._offered(topic) or (kind, True, topic.endswith("/tf_static")))
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def start(self) -> None:
        print(f"Recording to {self._writer.path}; Ctrl-C ends it.", flush=True)

    def close(self) -> None:
        for topic in self._links if self._writer.is_open else ():
            self._store(topic)
        if self._hears_simulator and self._writer.is_open:
            note_simulated(self._writer.path)

    def status(self) -> Status:
        own = Status(warnings=[*self._warnings.values()], facts={"saved": str(self._writer.saved)})
        return super().status().merged(own)

    def _full(self, topic: str) -> str:
        try:
            return str(expand_topic_name(topic, self.get_name(), self.get_namespace()))
        except Exception as error:
            raise InputError(f"{topic!r} is not a topic name") from error

    def _tick(self) -> None:
        for topic in self._topics:
            form = self._offered(topic)
            if form and self._stored_types.get(topic, form[0]) == form[0]:
                self._listen(topic, form)
        now = time.monotonic()
        if now - self._flushed >= _FLUSH_PERIOD:
            self._flushed = now
            self._writer.flush()
        if now >= self._ends:
            self.stop()

    def _offered(self, topic: str) -> _Form | None:
        """The strongest subscription that all the topic's publishers can serve."""
        offers = self.get_publishers_info_by_topic(self.resolve_topic_name(topic))
        if not offers:
            return None
        self._hears_simulator |= any(offer.node_name == "simulator" for offer in offers)
        profiles = [offer.qos_profile for offer in offers]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in profiles)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in profiles)
        return offers[0].topic_type, reliable, latched

    def _listen(self, topic: str, form: _Form) -> None:
        kind, reliable, latched = form
        if topic in self._links:
            (its_kind, is_reliable, is_latched), subscription = self._links[topic]
            if its_kind == kind and is_reliable <= reliable and is_latched <= latched:
                return
            self._store(topic)
            self.destroy_subscription(subscription)
            del self._links[topic]
        try:
            typestore().get_msgdef(kind)
            message = message_class(kind)
        except (KeyError, ImportError, AttributeError):
            self._warnings[topic] = f"{topic} is not recorded: its type {kind} is unknown here"
            return
        qos = QoSProfile(
            depth=QUEUE_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        subscription = self.create_subscription(
            message, topic, lambda data: self._store(topic, data), qos, raw=True
        )
        self._links[topic] = form, subscription

    def _store(self, topic: str, *arrived: bytes) -> None:
        """Also takes all that waits behind them, since the executor is slow to hand over each."""
        (kind, _, latched), subscription = self._links[topic]
        messages, now = list(arrived), self.get_clock().now().nanoseconds
        while len(messages) <= QUEUE_DEPTH and (
            taken := subscription.handle.take_message(subscription.msg_type, True)
        ):
            messages.append(taken[0])
        for data in messages:
            self._writer.write(topic, kind, now, data, latched)
        if messages:
            self._stored_types[topic] = kind
            self.traffic.setdefault(topic, Traffic()).add(len(messages))
