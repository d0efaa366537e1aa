"""Which receivers are up, by their own word on the broker and by their reports."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.mqtt import espresense
from wsn_localization.drivers.mqtt.identities import without_keys
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.payloads import name

ONLINE, OFFLINE, SILENT = "online", "offline", "silent"
_MOST_RECEIVERS = 100
_LONGEST_STATUS = 200  # bytes


@dataclass(slots=True)
class _Receiver:
    # Other devices keep a last will under the gateways' topic too.
    is_sure: bool = False
    said: str = ""
    reported_at: float = -math.inf


class Receivers:
    """`now` is a steady time."""

    def __init__(self, parameters: MqttParameters) -> None:
        self._patience = parameters.lost_after
        self.subscriptions = [f"{espresense.ROOMS}/+/status", f"{parameters.gateway_topic}/+/LWT"]
        # A Ruuvi Gateway's status comes under the same wildcard as its reports.
        filters = [*self.subscriptions, f"{parameters.ruuvi_topic}/+/gw_status"]
        self._topics = re.compile(
            "|".join(re.escape(each).replace(r"\+", "([^/]+)") for each in filters)
        )
        self._receivers: dict[str, _Receiver] = {}

    def hear(self, topic: str, payload: bytes) -> bool:
        """Takes a message from the broker, and tells whether it was a receiver's status."""
        if not (match := self._topics.fullmatch(topic)):
            return False
        node, gateway, ruuvi = match.groups()
        said = payload[:_LONGEST_STATUS].decode(errors="replace")
        with suppress(ValueError, TypeError, KeyError, InputError):
            said = json.loads(said)["state"] if ruuvi else said
            label = without_keys(name(node or gateway or ruuvi.lower(), "receiver"))
            if said in (ONLINE, OFFLINE) and (receiver := self._find(label)):
                receiver.said, receiver.is_sure = said, receiver.is_sure or not gateway
        return True

    def note_report(self, label: str, now: float) -> None:
        if receiver := self._find(label):
            receiver.is_sure, receiver.reported_at = True, now
            receiver.said = receiver.said and ONLINE

    def health(self, now: float) -> dict[str, str]:
        """One that has no status of its own is `silent` once its reports have stopped."""
        return {
            label: each.said or (ONLINE if now - each.reported_at < self._patience else SILENT)
            for label, each in self._receivers.copy().items()
            if each.is_sure
        }

    @property
    def are_down(self) -> bool:
        """Silence alone is no proof, since it is also what an empty home sounds like."""
        known = list(self._receivers.values())
        known = [each for each in known if each.is_sure] or known
        return bool(known) and all(each.said == OFFLINE for each in known)

    def _find(self, label: str) -> _Receiver | None:
        if label not in self._receivers and len(self._receivers) < _MOST_RECEIVERS:
            self._receivers[label] = _Receiver()
        return self._receivers.get(label)
