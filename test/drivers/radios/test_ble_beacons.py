"""No radio takes part: the scanner's callback gets objects shaped like bleak's."""

import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.extras import require
from wsn_localization.drivers.radios.beacons import advertised_name
from wsn_localization.drivers.radios.bluetooth import Advertisements, BleParameters

A, B, STATIC = "42:00:00:00:00:0a", "52:00:00:00:00:0b", "d2:00:00:00:00:0c"
FRAME = bytes.fromhex("0215 00112233445566778899aabbccddeeff 9c40 0002 c5")
IBEACON = "ibeacon:00112233-4455-6677-8899-aabbccddeeff-40000-2"
UID = bytes.fromhex("00ee 0102030405060708090a 00000000002a")
EDDYSTONE = "eddy:0102030405060708090a-00000000002a"


def advertisement(address, rssi=-60, apple=b"", google=b"", kind="random"):
    device = SimpleNamespace(address=address, details={"props": {"AddressType": kind}})
    services = {"0000feaa-0000-1000-8000-00805f9b34fb": google}
    return device, SimpleNamespace(rssi=rssi, manufacturer_data={76: apple}, service_data=services)


def names(heard, **settings):
    scans = []
    hear = Advertisements(BleParameters(period=0.0, **settings), scans.append)
    for device, data in heard:
        hear(device, data)
    return [anchor for scan in scans for anchor in scan.anchors]


def test_advertisements_become_scans_with_their_ages():
    scans, now = [], [0.0]
    hear = Advertisements(BleParameters(), scans.append, lambda: now[0])
    heard = [(0.0, A, -50), (0.1, A, -60), (0.2, B, -127), (0.3, A.upper(), -64), (0.6, B, -80)]
    for now[0], address, rssi in heard:
        hear(*advertisement(address, rssi))
    last = scans[-1]
    assert (len(scans), last.t, last.anchors, last.rssi.tolist()) == (2, 0.6, (A, B), [-62, -80])
    assert last.age == pytest.approx([0.4, 0.0])


def test_a_beacon_keeps_its_name_while_its_address_rotates():
    heard = [advertisement(address, apple=FRAME) for address in (A, B)]
    heard += [advertisement(A, google=UID), advertisement(B, google=UID + b"\0\0")]
    assert names(heard) == [IBEACON, IBEACON, EDDYSTONE, EDDYSTONE]
    assert names(heard, names="address") == [A, B, A, B]


def test_a_fixed_address_stays_the_name_that_stored_surveys_have():
    heard = [advertisement(A, apple=FRAME, kind="public"), advertisement(STATIC, apple=FRAME)]
    assert names(heard) == [A, STATIC]
    assert names(heard, names="identity") == [IBEACON, IBEACON]


def test_other_frames_of_apple_and_eddystone_are_no_identity():
    heard = [
        advertisement(A, apple=b"\x10" + FRAME[1:]),
        advertisement(B, google=b"\x20" + UID[1:]),
    ]
    assert names([*heard, advertisement(A, apple=FRAME[:20])]) == [A, B, A]


def test_filters():
    heard = [advertisement(A, -90, apple=FRAME), advertisement(B), advertisement(A, google=UID)]
    assert names(heard, beacons_only=True) == [IBEACON, EDDYSTONE]
    assert names(heard, min_rssi=-80.0) == [B, EDDYSTONE]
    assert names(heard, allow=("iBeacon:00112233-*", "52-00-00-00-00-0B")) == [IBEACON, B]


def test_a_device_that_is_filtered_out_still_shows_that_the_adapter_works():
    hear = Advertisements(BleParameters(beacons_only=True), [].append, lambda: 7.0)
    hear(*advertisement(A))
    assert hear.heard_at == 7.0


@given(
    st.binary(max_size=60),
    st.sampled_from([b"", b"\x1a\xff\x4c\x00\x02\x15", b"\x15\x16\xaa\xfe\0"]),
)
def test_any_bytes_give_an_identity_or_none(tail, head):
    name = advertised_name(head + tail)
    assert name is None or name.startswith(("iBeacon:", "eddy:"))


@pytest.mark.parametrize(
    ("module", "package"),
    [("bleak", "bleak"), ("serial", "pyserial"), ("paho.mqtt.client", "paho-mqtt")],
)
def test_a_missing_library_is_named_with_its_command(monkeypatch, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"pip install {package}$"):
        require(module, "this")
