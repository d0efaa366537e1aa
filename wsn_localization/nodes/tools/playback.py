"""Publishes stamped items at the pace of their stamps. The simulator and the player share it."""

import time
from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from rclpy.duration import Duration
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from wsn_localization.core.estimates import Pose
from wsn_localization.core.stage import Status
from wsn_localization.io.messages.geometry import set_stamp
from wsn_localization.io.sensors.registry import RECORDED
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import Outlet
from wsn_localization.nodes.runtime.connections import Connections
from wsn_localization.nodes.runtime.worker import WorkerNode
from wsn_localization.settings.node_parameters import FrameParameters

Item = TypeVar("Item")
# Seconds for which no further subscriber must turn up, since nodes start at different speeds.
_SETTLE = 1.5
# Seconds after which nodes that still disagree on the graph must have different discovery ranges.
_DISCOVERY = 10.0
_CLOCK_PERIOD = 0.02
# In seconds. A longer step in the stamps, forwards or back, is a change of clock and not a wait.
_LONGEST_WAIT, _REORDERING = 3600.0, 3.0
_HOUSEKEEPING = ("/clock", "/diagnostics", "/parameter_events", "/tf", "/tf_static", "/bond")
TARGETS_TRUTH = topics.Topic(
    "ground_truth/targets", topics.ESTIMATE.message, topics.ESTIMATE.fill, topics.ESTIMATE.decode
)


class PlaybackNode(WorkerNode):
    # Clients are made while it spins, which the events executor does not take well.
    uses_callback_groups = True

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._outlets: dict[str, Outlet] = {}
        self._clock_publisher: Publisher | None = None
        self._clock_sent = 0.0
        self._state = "starting"

    def offer_topic(self, topic: topics.Topic, *frames: str) -> None:
        self._outlets[topic.name] = self.advertise(topic, *frames)

    def offer_sensors(self, frames: FrameParameters) -> None:
        """The topic of every sensor, and that of marks."""
        for sensor in RECORDED:
            self.offer_topic(topics.TOPIC_OF[sensor.kind], *frames.ids(sensor.frames))

    def offer_clock(self) -> None:
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)

    def publish_value(self, value: object) -> None:
        """A Pose is the truth."""
        topic = topics.TOPIC_OF[type(value)]
        if type(value) is Pose:
            topic = TARGETS_TRUTH if value.target else topics.GROUND_TRUTH
        self._outlets[topic.name].offer(value)

    def status(self) -> Status:
        return super().status().merged(Status(facts={"state": self._state}))

    def wait_for_subscribers(self, nodes: Collection[str]) -> None:
        """Until someone listens, those nodes do too, and the graph has stopped growing and is
        fully connected."""
        self.tell(" ".join(["waiting for subscribers", *nodes]))
        publishers = [p for p in self.publishers if not p.topic_name.endswith(_HOUSEKEEPING)]
        connections, matched, since = Connections(self), 0, time.monotonic()
        while not self.stopping.wait(0.05):
            count = sum(publisher.get_subscription_count() for publisher in publishers)
            if count != matched or not count or not all(map(self._is_listening, nodes)):
                matched, since = count, time.monotonic()
            elif (settled := time.monotonic() - since) >= _SETTLE:
                absent, behind = connections.check()
                if absent:
                    self.tell(f"waiting for {', '.join(absent)}")
                    since = time.monotonic() - _SETTLE / 2
                elif not behind:
                    return
                elif settled > _DISCOVERY:
                    self.get_logger().warning(f"beginning, though {behind[0]} sees another graph")
                    return

    def play(
        self, items: Iterable[tuple[float, Item]], publish: Callable[[Item], None], rate: float
    ) -> None:
        self._state = "playing"
        due, newest = time.monotonic(), None
        for t, item in items:
            step = 0.0 if newest is None else t - newest
            if newest is None:
                due = time.monotonic()
            if 0 <= step <= _LONGEST_WAIT:
                due += step / rate
                self._wait_until(due, t, rate)
            if not -_REORDERING < step < 0:
                newest = t
            if self.stopping.is_set():
                return
            publish(item)
        if newest is not None:
            self._send_clock(newest)

    def drain(self) -> None:
        """Stays until reliable subscribers have everything."""
        for publisher in self.publishers:
            if not self.stopping.is_set():
                publisher.wait_for_all_acked(Duration(seconds=5))

    def tell(self, state: str) -> None:
        if state != self._state:
            self._state = state
            self.get_logger().info(state)

    def _wait_until(self, due: float, t: float, rate: float) -> None:
        while not self.stopping.is_set():
            now = time.monotonic()
            left = max(due - now, 0.0)
            if now - self._clock_sent >= _CLOCK_PERIOD:
                self._clock_sent = now
                self._send_clock(t - left * rate)
            if not left:
                return
            time.sleep(min(left, _CLOCK_PERIOD))

    def _send_clock(self, t: float) -> None:
        if self._clock_publisher:
            message = Clock()
            set_stamp(message.clock, max(t, 0.0))
            self._clock_publisher.publish(message)

    def _is_listening(self, node: str) -> bool:
        for name, namespace in self.get_node_names_and_namespaces():
            if name == node and namespace == self.get_namespace():
                try:
                    heard = self.get_subscriber_names_and_types_by_node(name, namespace)
                except RuntimeError:  # it has just gone
                    return False
                return any(not topic.endswith(_HOUSEKEEPING) for topic, _ in heard)
        return False
