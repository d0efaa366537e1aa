"""Names for Bluetooth beacons that stay the same while their addresses rotate.

The spellings are ESPresense's, so that a beacon has one name whichever receiver hears it.
"""

from collections.abc import Mapping
from uuid import UUID

_APPLE = 0x004C
_EDDYSTONE = "0000feaa-0000-1000-8000-00805f9b34fb"
# Types of the blocks in an advertisement, from Bluetooth's Assigned Numbers.
_SERVICE_DATA, _MANUFACTURER_DATA = 0x16, 0xFF


def ibeacon_name(uuid: UUID, major: int, minor: int) -> str:
    return f"iBeacon:{uuid}-{major}-{minor}"


def beacon_name(manufacturers: Mapping[int, bytes], services: Mapping[str, bytes]) -> str | None:
    """The identity in an advertisement's data, by company id and by service, as bleak gives them.

    iBeacon: 02 15, UUID (16 bytes), major (2), minor (2), level (1).
    Eddystone-UID: 00, level (1), namespace (10), instance (6), and perhaps 2 reserved bytes.
    """
    frame = bytes(manufacturers.get(_APPLE, b""))
    if len(frame) >= 23 and frame.startswith(b"\x02\x15"):
        major, minor = int.from_bytes(frame[18:20], "big"), int.from_bytes(frame[20:22], "big")
        return ibeacon_name(UUID(bytes=frame[2:18]), major, minor)
    frame = bytes(services.get(_EDDYSTONE, b""))
    if len(frame) in (18, 20) and frame[0] == 0:
        return f"eddy:{frame[2:12].hex()}-{frame[12:18].hex()}"
    return None


def block_name(manufacturer: bytes = b"", service: bytes = b"") -> str | None:
    """The same from blocks that begin with their company's or service's id, low byte first."""
    company = int.from_bytes(manufacturer[:2], "little")
    services = {_EDDYSTONE: service[2:]} if service.startswith(b"\xaa\xfe") else {}
    return beacon_name({company: manufacturer[2:]}, services)


def advertised_name(advertisement: bytes) -> str | None:
    """The same from a whole advertisement: blocks of a length, a type and data."""
    blocks: dict[int, bytes] = {}
    while len(advertisement) > 1 and (length := advertisement[0]):
        blocks.setdefault(advertisement[1], advertisement[2 : length + 1])
        advertisement = advertisement[length + 1 :]
    return block_name(blocks.get(_MANUFACTURER_DATA, b""), blocks.get(_SERVICE_DATA, b""))
