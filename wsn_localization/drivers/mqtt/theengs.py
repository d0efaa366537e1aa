"""The reports of OpenMQTTGateway and of Theengs Gateway, which share a format."""

from uuid import UUID

from wsn_localization.drivers.mqtt.payloads import (
    Packet,
    Record,
    decode,
    hex_bytes,
    level,
    name,
    number,
    record,
)
from wsn_localization.drivers.mqtt.recent import Recent
from wsn_localization.drivers.radios.beacons import block_name, ibeacon_name

SUBTOPIC = "BTtoMQTT"
# Bluetooth lets no device advertise twice within this many seconds.
_SAME_PACKET = 0.02


class Theengs:
    def __init__(self) -> None:
        self._newest: Recent[str, tuple[Packet, int, float]] = Recent()

    def report(self, levels: list[str], payload: bytes, now: float) -> list[Packet]:
        """A message on <gateway>/BTtoMQTT/<device>. Only the payload is sure to name the device."""
        if len(levels) < 3 or levels[1] != SUBTOPIC:
            return []
        fields = record(decode(payload))
        if "rssi" not in fields:  # such as the notice that a device is absent
            return []
        address = name(fields.get("mac") or fields.get("id"), "id")
        packet = Packet(
            _beacon(fields) or address, name(levels[0], "receiver"), level(fields), address
        )
        # A packet with several blocks of service data gives a message for each.
        if before := self._newest.swap(packet.anchor, (packet, hash(payload), now)):
            other, digest, then = before
            same = (other.address, other.rssi) == (address, packet.rssi)
            if same and digest != hash(payload) and now - then < _SAME_PACKET:
                return []
        return [packet]


def _beacon(fields: Record) -> str | None:
    uuid = hex_bytes(str(fields.get("uuid", "")).replace("-", ""))
    if len(uuid) == 16 and "major" in fields and "minor" in fields:
        major, minor = (int(number(fields, key)) & 0xFFFF for key in ("major", "minor"))
        return ibeacon_name(UUID(bytes=uuid), major, minor)
    # OpenMQTTGateway writes the service as 0xfeaa, and Theengs as feaa.
    service = hex_bytes(str(fields.get("servicedatauuid", "")).removeprefix("0x"))[::-1]
    data = hex_bytes(fields.get("servicedata"))
    return block_name(hex_bytes(fields.get("manufacturerdata")), service and service + data)
