"""Home Assistant's MQTT discovery: a device for each target, with a sensor for its room."""

import hashlib
import json
import re

_LONGEST_SLUG = 40
# Home Assistant stores every change of an attribute, so the position is not among them.
_ATTRIBUTES = "{{ {'floor': value_json.floor, 'lost': value_json.lost} | tojson }}"


def config_topic(discovery_topic: str, state_topic: str) -> str:
    return f"{discovery_topic}/sensor/{_device_id(state_topic)}_room/config"


def room_sensor(label: str, state_topic: str, status_topic: str) -> str:
    """The label is user's text, so it goes into no topic and no template."""
    device = _device_id(state_topic)
    config = {
        "name": "Room",
        "unique_id": f"{device}_room",
        "icon": "mdi:floor-plan",
        "state_topic": state_topic,
        # A null is rendered as None, which Home Assistant shows as unknown.
        "value_template": "{{ value_json.zone }}",
        "json_attributes_topic": state_topic,
        "json_attributes_template": _ATTRIBUTES,
        "availability_topic": status_topic,
        "device": {"identifiers": [device], "name": label, "model": "wsn_localization target"},
    }
    return json.dumps(config)


def _device_id(state_topic: str) -> str:
    """Ids allow few characters, so a digest keeps apart the names that differ only in others."""
    slug = re.sub(r"[^a-zA-Z0-9]+", "_", state_topic.removesuffix("/state"))[:_LONGEST_SLUG]
    return f"{slug}_{hashlib.sha256(state_topic.encode()).hexdigest()[:8]}"
