"""ESPresense's reports, versions 3 and 4."""

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.mqtt.payloads import Packet, decode, level, name, number, record
from wsn_localization.drivers.mqtt.recent import Recent

# The settings under rooms/<room>/ and settings/ hold phones' keys, so they are never asked for.
DEVICES, ROOMS = "espresense/devices", "espresense/rooms"
_NODE_ALIAS = "node:"
_NODE_BEACON = "iBeacon:e5ca1ade-f007-ba11-0000-000000000000"


class Espresense:
    def __init__(self) -> None:
        self._newest: Recent[str, tuple[bool, int]] = Recent()

    def device(self, levels: list[str], payload: bytes) -> list[Packet]:
        """A message on devices/<id>/<room>."""
        if len(levels) < 2:
            return []
        reported, room = "/".join(levels[:-1]), levels[-1]
        # Deeper topics carry a sensor's values, unless it is the id that has a slash in it.
        if len(levels) > 2 and not (b'"rssi"' in payload and _id_in(payload) == reported):
            return []
        return self._report(room, payload, reported)

    def room(self, levels: list[str], payload: bytes) -> list[Packet]:
        """A message on rooms/<room>, where version 3 can send its reports too, or only."""
        return self._report(levels[0], payload, None) if len(levels) == 1 else []

    def _report(self, room: str, payload: bytes, reported: str | None) -> list[Packet]:
        room, fields = name(room, "receiver"), record(decode(payload))
        on_rooms, digest = reported is None, hash(payload)
        if self._newest.swap(room, (on_rooms, digest)) == (not on_rooms, digest):
            self._newest.swap(room, (on_rooms, 0))
            return []
        target = name(fields.get("id", reported), "id")
        if target.startswith(_NODE_BEACON):
            raise InputError("an ESPresense node has no alias yet")
        # Version 4 subtracts this setting. With it back, a survey outlasts a change of either.
        rssi = level(fields, number(fields, "rxAdj") if "rxAdj" in fields else 0.0)
        if target.startswith(_NODE_ALIAS):
            node = name(target.removeprefix(_NODE_ALIAS), "id")
            return [Packet(node, room, rssi, from_receiver=True)]
        return [Packet(target, room, rssi, name(fields["mac"], "mac") if fields.get("mac") else "")]


def _id_in(payload: bytes) -> object:
    return record(decode(payload)).get("id")
