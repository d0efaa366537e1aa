"""The MQTT bridge's parameters."""

import re
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_TARGETS
from wsn_localization.core.parameters import Parameters, parameter

# An identity resolving key, as ESPresense writes it in the id of a phone that has no alias.
IDENTITY_KEY = re.compile(r"irk[:_-]?([0-9a-f]{32})", re.IGNORECASE)
_NO_NAMES: tuple[str, ...] = ()
_TOPIC = re.compile(r"[^/+#]+(/[^/+#]+)*")


@dataclass(frozen=True)
class MqttParameters(Parameters):
    """No parameter holds a secret, since any node on the network can read parameters."""

    prefix: ClassVar[str] = "mqtt"
    broker: str = parameter(
        "", "HOST[:PORT], or mqtts://HOST[:PORT] for TLS. Empty starts no bridge."
    )
    username: str = parameter("", "The user name; empty takes WSN_MQTT_USERNAME, if it is set.")
    password_file: str = parameter(
        "", "A file that holds the password; empty takes WSN_MQTT_PASSWORD, if it is set."
    )
    ca_file: str = parameter(
        "", "Use TLS, and trust these certificates in place of the system's (PEM)."
    )
    certificate_file: str = parameter("", "Use TLS, and show this client certificate (PEM).")
    key_file: str = parameter("", "The client certificate's key, if it has a file of its own.")
    allow: tuple[str, ...] = parameter(
        _NO_NAMES,
        "The only targets to follow: ID, NAME=ID or a pattern. Empty takes all.",
    )
    max_targets: int = parameter(
        1000, "Most targets followed at once; newcomers wait.", minimum=1, maximum=MAX_TARGETS
    )
    robot: str = parameter("", "The tag or phone whose readings are the robot's own.")
    max_age: float = parameter(
        10.0, "Seconds that a gateway may have held a reading back.", minimum=0.0
    )
    publish: bool = parameter(True, "Publish each target's state, and the bridge's status.")
    lost_after: float = parameter(
        60.0, "Seconds without an estimate after which a state says lost.", minimum=1.0
    )
    home_assistant: bool = parameter(True, "Announce the targets and the receivers.")
    base_topic: str = parameter("wsn", "The beginning of this package's own topics.")
    discovery_topic: str = parameter("homeassistant", "Home Assistant's discovery prefix.")
    gateway_topic: str = parameter("home", "The base topic of OpenMQTTGateway and Theengs.")
    ruuvi_topic: str = parameter("ruuvi", "The beginning of Ruuvi Gateways' topics.")
    phone_topic: str = parameter("sensor-logger", "The topic that Sensor Logger publishes on.")

    def __post_init__(self) -> None:
        super().__post_init__()
        # These two errors leave the value out, since they end up in logs.
        if "@" in self.broker:
            raise InputError(
                "the MQTT broker's address takes no user name or password: "
                "set WSN_MQTT_USERNAME and WSN_MQTT_PASSWORD in the environment"
            )
        if any(IDENTITY_KEY.search(str(name)) for name in (*self.allow, self.robot)):
            raise InputError(
                "an id that begins with irk: is a secret key, and can't be a parameter: "
                "give the phone an alias in ESPresense, and use that"
            )
        if not all(isinstance(entry, str) for entry in self.allow):
            raise InputError("parameter mqtt.allow must be a list of text: put numbers in quotes")
        if merged := [entry for entry in self.allow if "=" in entry and "*" in entry]:
            raise InputError(f"mqtt.allow: {merged[0]!r} would give many tags one name")
        if set(self.robot) & set("=*") or self.robot != self.robot.strip():
            raise InputError(f"mqtt.robot is {self.robot!r}; it must be one id or name")
        for name, definition in self.definitions():
            topic = getattr(self, definition.name)
            if name.endswith("_topic") and not (_TOPIC.fullmatch(topic) and topic.isprintable()):
                raise InputError(
                    f"parameter {name} is {topic!r}; it must be a topic with no + or #, "
                    "and no / at either end"
                )
