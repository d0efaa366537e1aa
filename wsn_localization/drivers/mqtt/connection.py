"""One session with the broker, on paho-mqtt 1 or 2."""

import secrets
import time
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from wsn_localization.drivers.mqtt.broker import Broker

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

_KEEPALIVE = 15  # seconds
# A broker ends the session of a client that returns, so a dead one's last will can't come late.
_CLIENT_ID = f"wsn-{secrets.token_hex(8)}"
_REFUSED_SUBSCRIPTION = 0x80
# Messages that are read before any is handled. Each step is faster when it is done many times over.
_BATCH = 100


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Connection:
    """Everything happens in the caller's thread, in `poll`, so nothing needs a lock.

    Any failure is an OSError that names its cause, after which the caller makes a new connection.
    """

    def __init__(
        self,
        broker: Broker,
        subscriptions: Sequence[str],
        will: tuple[str, str] | None = None,
    ) -> None:
        self._subscriptions = subscriptions
        self._received: list[Received] = []
        self._refusal = ""
        self.is_ready = False
        self.refused_topics: list[str] = []
        self._client = client = new_client(_CLIENT_ID)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        if broker.username:
            client.username_pw_set(broker.username, broker.password or None)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.connect(broker.host, broker.port, _KEEPALIVE)

    def poll(self, timeout: float) -> list[Received]:
        """Sends what waits, and gives the messages that have come, or come within the timeout."""
        self._received = []
        if self._client.loop(timeout) or self._refusal:
            unanswered = "it closed the connection; is this port for TLS, or for another protocol?"
            if self._refusal:
                raise PermissionError(self._refusal)
            raise ConnectionError("lost" if self.is_ready else unanswered)
        count = 0
        while count < len(self._received) < _BATCH:
            count = len(self._received)
            self._client.loop_read()  # a failure shows in the next poll
        return self._received

    def publish(self, topic: str, payload: str, retain: bool = True) -> None:
        """The broker keeps a retained payload for later subscribers. An empty one deletes that."""
        self._client.publish(topic, payload, retain=retain)

    @property
    def is_congested(self) -> bool:
        return bool(self._client.want_write())

    def close(self) -> None:
        """Drops the line without a goodbye, so that the broker publishes the last will."""
        if line := self._client.socket():
            line.close()

    # The two versions of paho agree on these callbacks' first arguments only.
    def _on_connect(
        self, client: "Client", _: object, __: object, code: object, *___: object
    ) -> None:
        if code == 0:
            client.subscribe([(topic, 0) for topic in self._subscriptions])
        else:
            from paho.mqtt.client import connack_string

            reason = connack_string(code) if isinstance(code, int) else code
            self._refusal = f"refused ({reason}); check the user name and the password"

    def _on_subscribe(
        self, _: "Client", __: object, ___: int, codes: Sequence[object], *____: object
    ) -> None:
        self.is_ready = True
        self.refused_topics = [
            topic
            for topic, code in zip(self._subscriptions, codes, strict=False)
            if code == _REFUSED_SUBSCRIPTION
        ]

    def _on_message(self, _: "Client", __: object, message: "MQTTMessage") -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:  # a broker should have refused it
            return
        self._received.append(Received(topic, bytes(message.payload), bool(message.retain)))


def fault_of(broker: Broker) -> OSError | None:
    """Why a connection fails, if it does. A refused password is a PermissionError."""
    try:
        with closing(Connection(broker, ["wsn/status"])) as connection:
            deadline = time.monotonic() + _KEEPALIVE
            while not connection.is_ready:
                connection.poll(0.1)
                if time.monotonic() > deadline:
                    return TimeoutError("it does not answer")
    except OSError as error:
        return error
    return None


def new_client(client_id: str = "") -> "Client":
    from paho.mqtt import client as paho

    if versions := getattr(paho, "CallbackAPIVersion", None):
        return paho.Client(versions.VERSION2, client_id=client_id)
    return paho.Client(client_id=client_id)
