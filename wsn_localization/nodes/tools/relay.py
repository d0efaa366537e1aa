"""Passes the readings in other packages' messages on as `rssi` and `ranges`."""

from functools import partial

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import NameValidationException

from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status
from wsn_localization.io.messages.foreign import FOREIGN_TYPES, ForeignType
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.diagnostics import Traffic
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, SENSOR_TOPICS, message_class
from wsn_localization.settings.node_parameters import RelayParameters

_LOOK_PERIOD = 0.5


class RelayNode(BaseNode):
    """A topic's type is learned from its publisher, and only then is its package imported."""

    # Subscriptions are added while it spins, which the events executor does not take well.
    uses_callback_groups = True

    def __init__(self) -> None:
        super().__init__("relay")
        parameters = self.declare(RelayParameters)
        if not parameters.topics:
            raise InputError("relay needs the parameter relay.topics, such as [/uwb/ranging]")
        self._robot_tag = "" if parameters.robot_tag < 0 else str(parameters.robot_tag)
        # Each topic that has no subscription yet, and why.
        self._unheard = {self._resolved(topic): "" for topic in parameters.topics}
        names = {foreign.topic for foreign in FOREIGN_TYPES.values()}
        self._outlets = {name: self.advertise(SENSOR_TOPICS[name]) for name in sorted(names)}
        self.create_timer(_LOOK_PERIOD, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def status(self) -> Status:
        warnings = [f"{topic} is not relayed: {why}" for topic, why in self._unheard.items() if why]
        facts = {"robot's tag": self._robot_tag} if self._robot_tag else {}
        return super().status().merged(Status(warnings=warnings, facts=facts))

    def _resolved(self, topic: str) -> str:
        try:
            return str(self.resolve_topic_name(topic))
        except (NameValidationException, RuntimeError) as error:
            raise InputError(f"relay.topics: {topic!r} is not a topic name") from error

    def _look(self) -> None:
        causes = {topic: self._try_to_listen(topic) for topic in self._unheard}
        self._unheard = {topic: why for topic, why in causes.items() if why}

    def _try_to_listen(self, topic: str) -> str:
        """Why it can't be done yet, or nothing."""
        if not (offers := self.get_publishers_info_by_topic(topic)):
            return "it has no publisher"
        kind = offers[0].topic_type
        if kind not in FOREIGN_TYPES:
            return f"its type {kind} is none of {', '.join(FOREIGN_TYPES)}"
        try:
            message = message_class(kind)
        except (ImportError, AttributeError):
            return f"{kind} is not installed; source the workspace of its driver"
        traffic = self.traffic.setdefault(topic, Traffic())
        relay = partial(self._relay, FOREIGN_TYPES[kind], traffic)
        self.create_subscription(message, topic, self.guarded(relay), BEST_EFFORT)
        return ""

    def _relay(self, foreign: ForeignType, traffic: Traffic, message: Message) -> None:
        traffic.add()
        reading = foreign.convert(message, self.ros_time())
        self._robot_tag = self._robot_tag or reading.target
        if reading.target == self._robot_tag:
            reading.target = ""
        self._outlets[foreign.topic].publish(reading)


def main() -> int:
    return run_node(RelayNode)
