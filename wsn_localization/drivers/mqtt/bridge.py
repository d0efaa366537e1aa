"""Joins the localizer to an MQTT broker: readings in, and each target's state out."""

import time
from collections.abc import Callable, Iterable

from wsn_localization.core.estimates import Pose, ZoneEstimate
from wsn_localization.core.failures import Failures, Log, tell
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.broker import broker_of
from wsn_localization.drivers.mqtt.connection import Connection, Received
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.readings import Reading, Readings
from wsn_localization.drivers.mqtt.receivers import OFFLINE
from wsn_localization.drivers.mqtt.roster import Roster
from wsn_localization.drivers.mqtt.states import States

# Seconds between two sendings of states, and the longest that `poll` waits for a message.
_TURN = 0.1
# The wait between attempts to connect doubles, up to the second of these.
_FIRST_RETRY, _LAST_RETRY = 0.25, 4.0
# Seconds after connecting in which the retained states of an earlier run come in.
_SETTLING = 1.0


class Bridge:
    """Call `poll` and `send` in turn, from one thread. It connects, and reconnects, by itself.

    `clock` stamps the readings that have no stamp of their own.
    """

    def __init__(
        self,
        parameters: MqttParameters,
        targets: TargetParameters,
        clock: Callable[[], float] = time.time,
        log: Log = tell,
    ) -> None:
        self._clock, self._log, self._failures = clock, log, Failures()
        self._broker = broker_of(parameters)
        self._roster = Roster(parameters, targets.forget_after)
        self._readings = Readings(parameters, self._roster, self._failures.drops)
        self._states = States(parameters, self._roster) if parameters.publish else None
        self._connection: Connection | None = None
        self._is_connected, self._fault, self._received = False, "", 0
        self._retry, self._retry_at, self._send_at = _FIRST_RETRY, 0.0, 0.0

    @property
    def is_due(self) -> bool:
        """Whether `send` would publish now. Until then, a caller may let the estimates gather."""
        return time.monotonic() >= self._send_at

    def poll(self) -> list[Reading]:
        """The readings that have come, or that come within a tenth of a second."""
        if not self._connection and time.monotonic() < self._retry_at:
            time.sleep(_TURN)
            return []
        try:
            self._connection = connection = self._connection or self._connect()
            messages = connection.poll(_TURN)
        except OSError as error:
            self._lose(error)
            return []
        read = self._failures.guarded(self._read)
        readings = [value for message in messages for value in read(message) or ()]
        if connection.is_ready and not self._is_connected:
            self._begin(connection)
        self._note_life(readings)
        return readings

    def send(self, outputs: Iterable[object]) -> None:
        """Notes the poses and zones among the stages' outputs, and publishes what is due."""
        note = self._failures.guarded(self._note)
        for output in outputs:
            note(output)
        if not self.is_due:
            return
        connection = self._connection
        if self._states and connection and connection.is_ready and not connection.is_congested:
            try:
                self._publish(self._states, connection)
            except OSError as error:
                self._lose(error)
        self._send_at = time.monotonic() + _TURN

    def status(self) -> Status:
        """It may be called from another thread."""
        facts = {
            "broker": str(self._broker),
            "connected": "yes" if self._is_connected else "no",
            "MQTT messages": str(self._received),
            "targets": str(len(self._roster)),
            **{f"ignored: {why}": str(n) for why, n in self._readings.ignored.copy().items()},
        }
        warnings = [self._fault] if self._fault else []
        health = self._states.receivers.health(time.monotonic()) if self._states else {}
        if down := sorted(label for label, state in health.items() if state == OFFLINE):
            warnings.append(f"receivers that are offline: {', '.join(down)}")
        return Status(self._failures.drops.copy(), warnings, facts)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._is_connected = None, False

    def _connect(self) -> Connection:
        states = self._states
        topics = [*self._readings.subscriptions, *(states.subscriptions if states else ())]
        will = (states.status_topic, OFFLINE) if states else None
        return Connection(self._broker, topics, will)

    def _begin(self, connection: Connection) -> None:
        refused = ", ".join(connection.refused_topics)
        self._fault = refused and f"the MQTT broker refuses subscriptions to {refused}"
        self._is_connected = True
        self._log(f"connected to the MQTT broker {self._broker}")
        if self._states:
            self._states.begin(time.monotonic())
            self._send_at = time.monotonic() + _SETTLING

    def _publish(self, states: States, connection: Connection) -> None:
        now = time.monotonic()
        for message in states.due(now):
            connection.publish(*message)
        for message in states.live(now):
            connection.publish(*message, retain=False)
        for message in states.statuses():
            connection.publish(*message)

    def _note_life(self, readings: list[Reading]) -> None:
        if states := self._states:
            now = time.monotonic()
            for receiver in self._readings.reporters:
                states.receivers.note_report(receiver, now)
            for target in {value.target for value in readings if type(value) is Scan}:
                states.note_reading(target, now)
        self._readings.reporters.clear()

    def _lose(self, error: OSError) -> None:
        self._fault = f"no connection to the MQTT broker {self._broker}: {error}"
        self._retry = _FIRST_RETRY if self._is_connected else min(2 * self._retry, _LAST_RETRY)
        self._retry_at = time.monotonic() + self._retry
        self.close()

    def _read(self, message: Received) -> list[Reading]:
        if self._states and self._states.hear(*message, time.monotonic()):
            return []
        self._received += 1
        return self._readings.read(*message, self._clock())

    def _note(self, value: object) -> None:
        if not self._states or not isinstance(value, Pose | ZoneEstimate):
            return
        # A receiver that the site doesn't have is tracked like a tag, but is none.
        if not self._readings.is_receiver(value.target):
            self._states.note(value, time.monotonic())
