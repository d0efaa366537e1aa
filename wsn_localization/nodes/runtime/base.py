"""What every node has: described parameters, diagnostics, and callbacks that can't kill it."""

import threading
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription

from wsn_localization.core.failures import Failures
from wsn_localization.core.parameters import Parameters, Settings
from wsn_localization.core.stage import Status
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime.connections import offer_connections
from wsn_localization.nodes.runtime.diagnostics import Diagnostics, Traffic
from wsn_localization.nodes.runtime.topics import RELIABLE, Topic
from wsn_localization.settings.node_parameters import PeerParameters

_Group = TypeVar("_Group", bound=Parameters)
_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")


class BaseNode(Node):
    """Subclasses override `status` to report more, and `close` to finish their work."""

    # The events executor is cheaper, but ignores callback groups.
    uses_callback_groups = False

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.failures = Failures(self.get_logger().error)
        self.traffic: dict[str, Traffic] = {}
        self.stopping = threading.Event()
        self._diagnostics = Diagnostics(self, self._guarded_status, self.traffic)
        offer_connections(self, self.declare(PeerParameters).peers)

    @property
    def drops(self) -> Counter[str]:
        return self.failures.drops

    def given_parameters(self) -> Settings:
        """Everything that the command line and parameter files set, declared yet or not."""
        return {name: given.value for name, given in self._parameter_overrides.items()}

    def declare(self, group: type[_Group]) -> _Group:
        """Declares a group's parameters, and returns their checked values."""
        given = self.given_parameters()
        values = group.from_settings(given)
        undeclared = {name: given[name] for name in given if not self.has_parameter(name)}
        for warning in group.retirement_warnings(undeclared):
            self.get_logger().warning(warning)
        for name, definition in group.definitions():
            if self.has_parameter(name):
                continue
            value, rules = getattr(values, definition.name), definition.metadata
            limits = [
                f"{rule} {rules[rule]}"
                for rule in ("minimum", "maximum")
                if rules[rule] is not None
            ]
            descriptor = ParameterDescriptor(
                description=rules["description"],
                additional_constraints=", ".join((*rules["choices"], *limits)),
                read_only=True,
                dynamic_typing=value == (),  # ROS can't tell the type of an empty list
            )
            value = (list(value) or None) if isinstance(value, tuple) else value
            self.declare_parameter(name, value, descriptor, ignore_override=True)
        return values

    def subscribe(
        self, topic: Topic, callback: Callable[[_Argument], None], qos: QoSProfile | None = None
    ) -> Subscription:
        """Calls back with the value in each message."""
        traffic = self.traffic.setdefault(topic.name, Traffic())

        def receive(message: Message) -> None:
            traffic.add()
            callback(topic.decode(message))

        qos = qos or topic.subscription_qos
        return self.create_subscription(
            topic.message, topic.name, self.guarded(receive), qos, raw=topic.raw
        )

    def advertise(self, topic: Topic, *frames: str, qos: QoSProfile = RELIABLE) -> "Outlet":
        """Where to publish values, with these frames in their messages."""
        traffic = self.traffic.setdefault(topic.name, Traffic())
        return Outlet(self.create_publisher(topic.message, topic.name, qos), topic, frames, traffic)

    def guarded(
        self, callback: Callable[[_Argument], _Result]
    ) -> Callable[[_Argument], _Result | None]:
        """The callback, made to count a failure as a drop and give None."""
        return self.failures.guarded(callback)

    def ros_time(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def status(self) -> Status:
        """What the node says on /diagnostics, beside its topics' rates and ages."""
        return Status(self.drops.copy())

    def start(self) -> None:
        """Called once, when the node is fully built."""

    def stop(self) -> None:
        """Ends the process, with status 0."""
        self.stopping.set()

    def close(self) -> None:
        """Called once on the way out, while publishing still works."""

    def _guarded_status(self) -> Status:
        try:
            return self.status()
        except Exception as error:
            self.failures.count(error)
            return Status(self.drops.copy())


class Outlet:
    """Publishes values on one topic."""

    def __init__(
        self, publisher: Publisher, topic: Topic, frames: tuple[str, ...], traffic: Traffic
    ) -> None:
        self.publisher = publisher
        self._latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self._encode, self._frames, self._traffic = topic.encode, frames, traffic

    def publish(self, value: object) -> None:
        self.publisher.publish(self._encode(value, *self._frames))
        self._traffic.add()

    def offer(self, value: object) -> None:
        """Publishes, but spares the conversion while nobody could receive it."""
        if self._latched or self.publisher.get_subscription_count():
            self.publish(value)
        else:
            self._traffic.add()
