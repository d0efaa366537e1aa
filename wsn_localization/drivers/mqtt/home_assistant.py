"""Home Assistant's MQTT discovery: a device for each target, and one for each receiver.

Its entities follow topics that are never retained, and expire. A broker replays what it retains
after any restart, and automations would take that for news.
"""

import hashlib
import json
import re
from collections.abc import Mapping

from wsn_localization.drivers.mqtt.parameters import MqttParameters

Message = tuple[str, str]  # a topic and a payload
# Seconds within which each entity's state is sent again.
HEARTBEAT = 5.0
_EXPIRY = round(3 * HEARTBEAT)
_LONGEST_SLUG = 40
# Home Assistant stores every change of an attribute, so the position is not among them.
_ATTRIBUTES = "{{ {'floor': value_json.floor, 'lost': value_json.lost} | tojson }}"
# A null is rendered as None, which Home Assistant shows as unknown.
_ROOM = "{{ 'not_home' if value_json.presence == 'away' else value_json.zone }}"
_PRESENCE = "{{ {'home': 'home', 'away': 'not_home'}.get(value_json.presence) }}"
_CONNECTION = "{{ {'online': 'ON', 'offline': 'OFF'}.get(value) }}"


def status_topics(parameters: MqttParameters) -> tuple[str, str]:
    """That of the bridge, and that of the receivers as a whole."""
    return f"{parameters.base_topic}/status", f"{parameters.base_topic}/receivers/status"


def target_configs(parameters: MqttParameters, label: str, topic: str) -> list[Message]:
    """`topic` is what the target's topics begin with.

    The label is user's text, so it goes into no topic and no template.
    """
    device, live = _device_id(topic, "/state"), f"{topic}/live"
    # Home Assistant restores a state that has not expired, so the entity waits for a fresh one.
    is_fresh = {"topic": live, "value_template": "online"}
    shared = {
        "state_topic": live,
        "availability": [*({"topic": each} for each in status_topics(parameters)), is_fresh],
        "availability_mode": "all",
        "device": {"identifiers": [device], "name": label, "model": "wsn_localization target"},
    }
    room = {
        "name": "Room",
        "icon": "mdi:floor-plan",
        "value_template": _ROOM,
        "json_attributes_topic": live,
        "json_attributes_template": _ATTRIBUTES,
        "expire_after": _EXPIRY,
    }
    tracker = {"name": None, "value_template": _PRESENCE, "source_type": "bluetooth_le"}
    return [
        _config(parameters, "sensor", f"{device}_room", room | shared),
        _config(parameters, "device_tracker", f"{device}_presence", tracker | shared),
    ]


def receiver_config(parameters: MqttParameters, label: str, health_topic: str) -> Message:
    device = _device_id(health_topic.removesuffix("/health"), "/health")
    config = {
        "name": None,
        "device_class": "connectivity",
        "entity_category": "diagnostic",
        "state_topic": health_topic,
        "value_template": _CONNECTION,
        "expire_after": _EXPIRY,
        "availability_topic": status_topics(parameters)[0],
        "device": {
            "identifiers": [device],
            "name": f"Receiver {label}",
            "model": "wsn_localization receiver",
        },
    }
    return _config(parameters, "binary_sensor", device, config)


def _config(
    parameters: MqttParameters, kind: str, unique_id: str, fields: Mapping[str, object]
) -> Message:
    topic = f"{parameters.discovery_topic}/{kind}/{unique_id}/config"
    return topic, json.dumps({"unique_id": unique_id, **fields})


def _device_id(topic: str, ending: str) -> str:
    """Ids allow few characters, so a digest keeps apart the names that differ only in others."""
    slug = re.sub(r"[^a-zA-Z0-9]+", "_", topic)[:_LONGEST_SLUG]
    return f"{slug}_{hashlib.sha256((topic + ending).encode()).hexdigest()[:8]}"
