"""From any message on the broker to the localizer's inputs."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark, Scan
from wsn_localization.core.limits import MAX_SCAN_READINGS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.drivers.mqtt import espresense, theengs
from wsn_localization.drivers.mqtt.identities import without_keys
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.payloads import Packet, decode, name, record
from wsn_localization.drivers.mqtt.plain import plain_packet
from wsn_localization.drivers.mqtt.recent import Recent
from wsn_localization.drivers.mqtt.roster import Roster, Unwanted
from wsn_localization.drivers.mqtt.ruuvi import ruuvi_report
from wsn_localization.drivers.phones.sensor_logger import read_push

Reading = Input | Mark
# Takes the topic's levels below the format's own, the payload and the time of arrival.
_Reader = Callable[[list[str], bytes, float], list[Reading]]


class Readings:
    """Counts what is broken in `drops`, and what is sound but not wanted in `ignored`."""

    def __init__(self, parameters: MqttParameters, roster: Roster, drops: Counter[str]) -> None:
        self._parameters, self._roster, self._drops = parameters, roster, drops
        self.ignored: Counter[str] = Counter()
        # The receivers that have reported since the caller last cleared this.
        self.reporters: set[str] = set()
        self._receivers: Recent[str, None] = Recent()
        self._stamped: Recent[Packet, bool] = Recent()
        self._espresense, self._theengs = espresense.Espresense(), theengs.Theengs()
        # Each format's topic, the wildcard that follows it in a subscription, and its reader.
        self._formats: list[tuple[str, str, _Reader]] = [
            (espresense.DEVICES, "/#", self._espresense_device),
            (espresense.ROOMS, "/+", self._espresense_room),
            (f"{parameters.base_topic}/rssi", "", self._plain),
            (parameters.phone_topic, "/#", self._phone),
            (parameters.ruuvi_topic, "/#", self._ruuvi),
            (parameters.gateway_topic, f"/+/{theengs.SUBTOPIC}/#", self._gateway),
        ]
        self._formats.sort(key=lambda entry: -len(entry[0]))  # one topic may lie under another

    @property
    def subscriptions(self) -> list[str]:
        return [topic + wildcard for topic, wildcard, _ in self._formats]

    def is_receiver(self, target: str) -> bool:
        return canonical_anchor(target) in self._receivers

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> list[Reading]:
        """A reading with no stamp of its own gets `now`."""
        if retained or not payload:  # an empty message only clears a retained one
            self.ignored["retained"] += 1
            return []
        for base, _, reader in self._formats:
            if topic.startswith(base) and topic[len(base) : len(base) + 1] in ("", "/"):
                try:
                    return reader(topic[len(base) :].split("/")[1:], payload, now)
                except InputError as error:
                    self._count(error)
                    break
        return []

    def _espresense_device(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        return self._scans(self._espresense.device(levels, payload), now)

    def _espresense_room(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        return self._scans(self._espresense.room(levels, payload), now)

    def _gateway(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        return self._scans(self._theengs.report(levels, payload, now), now)

    def _ruuvi(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        return self._scans(ruuvi_report(levels, payload), now)

    def _plain(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        document = decode(payload)
        entries = document if isinstance(document, list) else [document]
        if len(entries) > MAX_SCAN_READINGS:
            raise InputError("list too long")
        packets = []
        for entry in entries:
            try:
                packets.append(plain_packet(entry))
            except InputError as error:
                self._count(error)
        return self._scans(packets, now)

    def _phone(self, levels: list[str], payload: bytes, now: float) -> list[Reading]:
        document = record(decode(payload))
        target = self._target(name(document.get("deviceId"), "deviceId"), "", now)
        push = read_push(document)
        if push.skipped:
            self._drops["a phone's row can't be read"] += push.skipped
        # Standard messages name no target, so only the robot's own phone can move it.
        kept = [value for value in push.inputs if not target or type(value) is Scan]
        if len(kept) < len(push.inputs):
            # Tracking does without them, but a recording would lack them for good.
            counts = self.ignored if self._parameters.publish else self._drops
            counts["motion of a phone that --mqtt-robot does not name"] += 1
        marks = push.marks if not target or not self._parameters.robot else []
        return [*(replace(value, target=target) for value in kept), *marks]

    def _scans(self, packets: list[Packet], now: float) -> list[Reading]:
        """A message's readings of one target at one time make one scan."""
        admitted = []
        for packet in packets:
            try:
                admitted.append((now if packet.t is None else packet.t, self._admit(packet, now)))
            except InputError as error:
                self._count(error)
        if len(admitted) == 1:  # as nearly every message is
            return [*_scans_of(admitted[0][0], [admitted[0][1]])]
        admitted.sort(key=_moment)
        return [
            scan
            for (t, _), group in groupby(admitted, _moment)
            for scan in _scans_of(t, [packet for _, packet in group])
        ]

    def _admit(self, packet: Packet, now: float) -> Packet:
        if packet.age and packet.age > self._parameters.max_age:
            raise InputError("held back by the gateway for longer than mqtt.max_age")
        if packet.t is not None and self._stamped.swap(packet, True):
            raise Unwanted("sent before")
        target, anchor = without_keys(packet.target), without_keys(packet.anchor)
        self._receivers.swap(canonical_anchor(anchor), None)
        if target:
            self.reporters.add(anchor)
        if packet.from_receiver:
            self._receivers.swap(canonical_anchor(target), None)
        elif target and not self.is_receiver(target):
            target = self._target(target, packet.address, now)
        return Packet(target, anchor, packet.rssi, age=packet.age)

    def _target(self, reported: str, address: str, now: float) -> str:
        target = self._roster.admit(reported, address, now)
        return "" if target == self._parameters.robot else target

    def _count(self, error: InputError) -> None:
        (self.ignored if isinstance(error, Unwanted) else self._drops)[str(error)] += 1


def _moment(stamped: tuple[float, Packet]) -> tuple[float, str]:
    return stamped[0], stamped[1].target


def _scans_of(t: float, packets: list[Packet]) -> list[Scan]:
    anchors, first = tuple(packet.anchor for packet in packets), packets[0]
    if len(set(anchors)) < len(anchors):  # a scan holds each anchor once
        return [scan for packet in packets for scan in _scans_of(t, [packet])]
    age = None if first.age is None else np.array([packet.age for packet in packets])
    return [Scan(t, anchors, np.array([packet.rssi for packet in packets]), age, first.target)]
