"""Joins the graph to an MQTT broker: readings in, and each target's state out."""

import time
from contextlib import closing

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose, ZoneEstimate
from wsn_localization.core.inputs import ImuSample, MagneticField, Mark, Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.broker import broker_of
from wsn_localization.drivers.mqtt.connection import Connection, Received
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.readings import Reading, Readings
from wsn_localization.drivers.mqtt.roster import Roster
from wsn_localization.drivers.mqtt.states import OFFLINE, States
from wsn_localization.nodes.runtime.base import Outlet
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import ESTIMATE, RELIABLE, TOPIC_OF, ZONE
from wsn_localization.nodes.runtime.worker import WorkerNode

# Seconds between two looks at the estimates, and the longest that one may wait for its turn.
_TURN, _MAX_WAIT = 0.1, 10.0
# The wait between attempts to connect doubles, up to the second of these.
_FIRST_RETRY, _LAST_RETRY = 0.25, 4.0


class MqttBridgeNode(WorkerNode):
    """One thread does all the work; the executor only reports on /diagnostics."""

    uses_callback_groups = True

    def __init__(self) -> None:
        super().__init__("mqtt_bridge")
        self._settings = settings = self.declare(MqttParameters)
        if not settings.broker:
            raise InputError("mqtt_bridge needs the parameter mqtt.broker: HOST[:PORT]")
        self._broker = broker_of(settings)
        self._roster = Roster(settings, self.declare(TargetParameters).forget_after)
        self._readings = Readings(settings, self._roster, self.drops)
        self._states = States(settings, self._roster) if settings.publish else None
        kinds = (Scan, Mark, ImuSample, MagneticField) if settings.robot else (Scan, Mark)
        self._outlets: dict[type, Outlet] = {kind: self.advertise(TOPIC_OF[kind]) for kind in kinds}
        self._inbox = Inbox(self, _MAX_WAIT)
        for topic in (ESTIMATE, ZONE) if self._states else ():
            self._inbox.listen(topic.name, topic.message, RELIABLE, topic.decode)
        self._is_connected = False
        self._fault = ""
        self._received = 0

    def work(self) -> None:
        retry = _FIRST_RETRY
        while not self.stopping.is_set():
            try:
                with closing(self._connect()) as connection:
                    self._serve(connection)
            except OSError as error:
                self._fault = f"no connection to the MQTT broker {self._broker}: {error}"
            retry = _FIRST_RETRY if self._is_connected else min(2 * retry, _LAST_RETRY)
            self._is_connected = False
            again = time.monotonic() + retry
            while time.monotonic() < again and not self.stopping.wait(_TURN):
                self._take_estimates()

    def status(self) -> Status:
        facts = {
            "broker": str(self._broker),
            "connected": "yes" if self._is_connected else "no",
            "MQTT messages": str(self._received),
            "targets": str(len(self._roster)),
            **{f"ignored: {why}": str(n) for why, n in self._readings.ignored.copy().items()},
        }
        warnings = [self._fault] if self._fault else []
        return super().status().merged(Status(warnings=warnings, facts=facts))

    def _connect(self) -> Connection:
        states = self._states
        topics = [*self._readings.subscriptions, *(states.subscriptions if states else ())]
        will = (states.status_topic, OFFLINE) if states else None
        return Connection(self._broker, topics, will)

    def _serve(self, connection: Connection) -> None:
        turn = 0.0
        while not self.stopping.is_set():
            self._relay(connection.poll(_TURN))
            if connection.is_ready and not self._is_connected:
                self._begin(connection)
            if (now := time.monotonic()) >= turn:
                self._take_estimates()
                if self._states and connection.is_ready and not connection.is_congested:
                    for message in self._states.due(now):
                        connection.publish(*message)
                turn = time.monotonic() + _TURN

    def _begin(self, connection: Connection) -> None:
        refused = ", ".join(connection.refused_topics)
        self._fault = refused and f"the MQTT broker refuses subscriptions to {refused}"
        self._is_connected = True
        self.get_logger().info(f"connected to the MQTT broker {self._broker}")
        if self._states:
            self._states.repeat()

    def _relay(self, messages: list[Received]) -> None:
        read, publish = self.guarded(self._read), self.guarded(self._publish)
        for value in [value for message in messages for value in read(message) or ()]:
            publish(value)

    def _read(self, message: Received) -> list[Reading]:
        if self._states and self._states.hear(*message, time.monotonic()):
            return []
        self._received += 1
        return self._readings.read(*message, self.ros_time())

    def _publish(self, value: Reading) -> None:
        self._outlets[type(value)].publish(value)

    def _take_estimates(self) -> None:
        if self._states:
            self._inbox.wait(0.0)
            note = self.guarded(self._note)
            while values := self._inbox.take():
                for value in values:
                    note(value)

    def _note(self, value: object) -> None:
        if not self._states or not isinstance(value, Pose | ZoneEstimate):
            return
        # A receiver that the site doesn't have is tracked like a tag, but is none.
        if not self._readings.is_receiver(value.target):
            self._states.note(value, time.monotonic())


def main() -> int:
    return run_node(MqttBridgeNode)
