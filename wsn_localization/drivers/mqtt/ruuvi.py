"""Ruuvi Gateway's reports."""

from wsn_localization.drivers.mqtt.payloads import (
    Packet,
    decode,
    hex_bytes,
    level,
    name,
    number,
    record,
)
from wsn_localization.drivers.radios.beacons import advertised_name


def ruuvi_report(levels: list[str], payload: bytes) -> list[Packet]:
    """A message on <gateway>/<tag>."""
    if not levels or levels[-1] == "gw_status":
        return []
    fields = record(decode(payload))
    gateway = name(fields.get("gw_mac", levels[-2] if levels[1:] else None), "gw_mac").lower()
    address = name(levels[-1], "id")
    target = advertised_name(hex_bytes(fields.get("data"))) or address
    # The gateway's clock may be wrong, so only the wait between hearing and sending is believed.
    # Its stamps are whole seconds, and can differ by one with no wait at all.
    held = number(fields, "gwts") - number(fields, "ts") if fields.keys() >= {"gwts", "ts"} else 0
    return [Packet(target, gateway, level(fields), address, age=held if held > 1 else None)]
