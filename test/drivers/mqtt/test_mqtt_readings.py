"""Every example is made up, in the formats that the devices' sources write."""

import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from phone_logs import logger_tables, push

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, MagneticField, Mark, Scan
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.payloads import MAX_DEPTH, MAX_PAYLOAD_BYTES
from wsn_localization.drivers.mqtt.readings import Readings
from wsn_localization.drivers.mqtt.roster import Roster

MAC, BARE = "d4:11:22:33:44:5f", "d4112233445f"
GATEWAY = "E8:00:00:00:00:01"
UUID = "00112233-4455-6677-8899-aabbccddeeff"
FRAME = f"4c000215{UUID.replace('-', '')}00070100c5"
IBEACON = f"iBeacon:{UUID}-7-256"
EDDYSTONE = "eddy:0102030405060708090a-00000000002a"
KEY = "0f1e2d3c4b5a69788796a5b4c3d2e1ff"
OMG, RUUVI = f"home/shed/BTtoMQTT/{BARE.upper()}", f"ruuvi/{GATEWAY}/{MAC.upper()}"


class Bridge:
    def __init__(self, **settings):
        parameters = MqttParameters(**settings)
        self.drops = Counter()
        self.readings = Readings(parameters, Roster(parameters, 300.0), self.drops)

    def read(self, topic, document, retained=False, now=50.0):
        payload = document if isinstance(document, bytes) else json.dumps(document).encode()
        return self.readings.read(topic, payload, retained, now)

    def heard(self, *message, **more):
        scans = self.read(*message, **more)
        return [(s.target, *pair) for s in scans for pair in zip(s.anchors, s.rssi, strict=True)]

    def target(self, tag, now=50.0, **more):
        scans = self.read(
            f"espresense/devices/{tag}/den", {"id": tag, "rssi": -60, **more}, now=now
        )
        return scans[0].target if scans else None


V3 = {"mac": BARE, "id": "keys", "idType": 250, "rssi@1m": -65, "rssi": -77, "raw": 2.2, "int": 900}
V4 = {"mac": BARE, "id": "keys", "rssi@1m": -65, "rssi": -77.25, "rxAdj": 0, "rssiVar": 3.1}
DECODED = {"model_id": "IBEACON", "uuid": UUID.replace("-", ""), "major": 7, "minor": 256}
SERVICE = {"servicedatauuid": "0xfeaa", "servicedata": "00ee0102030405060708090a00000000002a0000"}
RUUVI_FIELDS = {"gw_mac": GATEWAY, "rssi": -66, "aoa": [], "coords": ""}
EXAMPLES = [
    ("espresense/devices/keys/den", V3, ("keys", "den", -77)),
    ("espresense/rooms/den", V3, ("keys", "den", -77)),
    ("espresense/devices/keys/den", V4, ("keys", "den", -77.25)),
    ("espresense/devices/keys/den", V4 | {"rssi": -97.5, "rxAdj": 20}, ("keys", "den", -77.5)),
    ("espresense/devices/a/b/den", V4 | {"id": "a/b"}, ("a/b", "den", -77.25)),
    (f"espresense/devices/{BARE}/den", V3 | {"id": BARE}, (MAC, "den", -77)),
    ("espresense/devices/node:hall/den", V3 | {"id": "node:hall"}, ("hall", "den", -77)),
    (
        "espresense/devices/x/den",
        V3 | {"id": EDDYSTONE.replace("05", "0505")},
        (EDDYSTONE, "den", -77),
    ),
    (OMG, {"id": MAC.upper(), "name": "Tag", "rssi": -70}, (MAC, "shed", -70)),
    ("home/shed/BTtoMQTT/undecoded", {"id": MAC, "rssi": -70}, (MAC, "shed", -70)),
    (OMG, {"id": MAC, "rssi": -70, **DECODED}, (IBEACON, "shed", -70)),
    (OMG, {"id": DECODED["uuid"], "mac": MAC, "rssi": -70, **DECODED}, (IBEACON, "shed", -70)),
    (OMG, {"id": MAC, "rssi": -70, "manufacturerdata": FRAME}, (IBEACON, "shed", -70)),
    (OMG, {"id": MAC, "rssi": -70, **SERVICE}, (EDDYSTONE, "shed", -70)),
    (RUUVI, RUUVI_FIELDS | {"gwts": 91, "ts": 90, "data": "020106"}, (MAC, GATEWAY.lower(), -66)),
    (RUUVI, RUUVI_FIELDS | {"gwts": "90", "ts": "90"}, (MAC, GATEWAY.lower(), -66)),
    (
        RUUVI,
        RUUVI_FIELDS | {"cnt": 4, "data": f"0201061AFF{FRAME}"},
        (IBEACON, GATEWAY.lower(), -66),
    ),
    ("wsn/rssi", {"target": "keys", "anchor": "den", "rssi": -50}, ("keys", "den", -50)),
    ("wsn/rssi", [{"target": "", "anchor": 7, "rssi": "-50"}], ("", "7", -50)),
]


@pytest.mark.parametrize(("topic", "document", "expected"), EXAMPLES)
def test_each_format_gives_its_reading_unless_it_is_retained(topic, document, expected):
    bridge = Bridge()
    assert bridge.heard(topic, document, retained=True) == []
    assert bridge.heard(topic, document) == [expected]
    assert not bridge.drops


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("espresense/devices/plant/den/moisture", b"41"),
        ("espresense/rooms/den/telemetry", {"ip": "192.0.2.7", "rssi": -48}),
        (OMG, {"id": MAC, "presence": "absent"}),
        (f"ruuvi/{GATEWAY}/gw_status", {"state": "online"}),
        ("wsn/rssi", b""),
    ],
)
def test_the_devices_other_messages_are_neither_readings_nor_faults(topic, payload):
    bridge = Bridge()
    assert (bridge.read(topic, payload), bridge.drops) == ([], {})


def test_a_report_that_is_sent_on_two_topics_counts_once():
    bridge, topics = Bridge(), ("espresense/rooms/den", "espresense/devices/keys/den")
    assert [len(bridge.read(topic, V3)) for topic in topics * 2] == [1, 0, 1, 0]
    assert [len(bridge.read(topics[1], V3)) for _ in range(2)] == [1, 1]


def test_a_packet_that_a_gateway_splits_counts_once():
    bridge, block = Bridge(), {"id": MAC, "rssi": -70}
    sent = [(1.0, "180f"), (1.001, "181a"), (2.0, "180f")]
    counts = [len(bridge.read(OMG, block | {"servicedatauuid": s}, now=t)) for t, s in sent]
    assert counts == [1, 0, 1]


def test_what_a_gateway_held_back_has_its_age_or_is_dropped():
    bridge = Bridge()
    [scan] = bridge.read(RUUVI, RUUVI_FIELDS | {"gwts": 94, "ts": 90})
    assert (scan.t, scan.age.tolist()) == (50, [4])
    assert not bridge.read(RUUVI, RUUVI_FIELDS | {"gwts": 190, "ts": 90})
    assert bridge.drops.total() == 1


def test_a_list_gives_a_scan_for_each_target_and_time_and_loses_only_its_bad_entries():
    rows = [("a", "p", -50, 9), ("b", "p", -51, 8), ("a", "q", -52, 9), ("a", "r", 127, 9)]
    entries = [dict(zip(("target", "anchor", "rssi", "t"), row, strict=True)) for row in rows]
    bridge = Bridge()
    scans = bridge.read("wsn/rssi", [*entries, 5])
    assert [(s.t, s.target, s.anchors) for s in scans] == [(8, "b", ("p",)), (9, "a", ("p", "q"))]
    assert bridge.drops.total() == 2
    assert not bridge.read("wsn/rssi", entries)  # the same stamps again: a cache


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"id": "keys", "rssi": -6', "payload is not JSON"),
        (b"\xff\xfe", "payload is not JSON"),
        (b" " * MAX_PAYLOAD_BYTES + b"{}", "payload too large"),
        (b"[" * 200_000, "payload nested too deeply"),
        (
            b'{"rssi": -60, "x": %b}' % (b"[" * MAX_DEPTH + b"]" * MAX_DEPTH),
            "payload nested too deeply",
        ),
        (b"[]", "payload is not a JSON object"),
        (b'{"rssi": NaN}', "rssi is missing or not a number"),
        (b'{"rssi": -1%b}' % (b"0" * 400), "rssi is missing or not a number"),
        (b'{"rssi": 0}', "rssi is no level in dBm"),
        (b'{"rssi": -60, "id": "\\ud800"}', "id has control characters"),
        (b'{"rssi": -60, "id": "a\\u0000b"}', "id has control characters"),
        (b'{"rssi": -60, "id": "%b"}' % (b"x" * 300), "id is too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_payload_is_counted_and_the_next_good_one_works(payload, cause):
    bridge = Bridge()
    assert (bridge.read("espresense/devices/keys/den", payload), bridge.drops) == ([], {cause: 1})
    assert bridge.target("keys") == "keys"


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(EXAMPLES), st.binary(max_size=30), st.integers(0, 120), _JSON, st.data())
def test_any_bytes_and_any_field_give_sound_scans_or_a_count(example, noise, at, value, data):
    topic, document, _ = example
    good, fields = (
        json.dumps(document).encode(),
        document[0] if type(document) is list else document,
    )
    changed = fields | {data.draw(st.sampled_from([*fields, "t"])): value}
    bridge = Bridge()
    for payload in (noise, good[:at] + noise + good[at:], value, changed):
        for scan in bridge.read(topic, payload):
            assert type(scan) is Scan
            assert ((scan.rssi > -127) & (scan.rssi < 0)).all()
            assert 0 <= scan.t < 2**31
            assert b"\0" not in "".join((scan.target, *scan.anchors)).encode()


def test_a_phones_key_is_replaced_by_a_steady_name():
    bridge = Bridge()
    name = bridge.target(f"irk:{KEY}", mac="5a0000000001", irk=KEY)
    assert name == Bridge().target(f"irk:{KEY.upper()}", mac="6b0000000002")
    assert name != bridge.target(f"irk:{KEY[::-1]}")
    scans = bridge.read("wsn/rssi", {"target": f"my irk:{KEY}", "anchor": f"irk:{KEY}", "rssi": -9})
    bridge.read(f"espresense/devices/irk:{KEY}/den", {"id": f"irk:{KEY}", "rssi": KEY})
    assert len(scans) == bridge.drops.total() == 1
    assert KEY[:8] not in repr((name, scans, bridge.drops))
    assert Bridge(allow=(f"anna={name}",)).target(f"irk:{KEY}") == "anna"


def test_a_key_is_refused_as_a_parameter_without_being_repeated():
    with pytest.raises(InputError, match="secret") as error:
        MqttParameters(allow=(f"anna=irk:{KEY}",))
    assert KEY not in str(error.value)


def test_the_allow_list_chooses_and_names_tags_and_lets_receivers_through():
    bridge = Bridge(allow=("Keys", f"dog={MAC.upper()}", "cart-*", "apple:1005:9-12"))
    heard = ["keys", BARE, "Cart-7", "apple:1005:9-12", "node:hall", "guest", "a0b1c2d3e4f5"]
    names = ["Keys", "dog", "Cart-7", "apple:1005:9-12", "hall", None, None]
    assert [bridge.target(tag) for tag in heard] == names
    assert bridge.target(IBEACON, mac=BARE) == "dog"
    assert bridge.heard("wsn/rssi", {"target": "den", "anchor": "hall", "rssi": -70})
    assert (bridge.drops, bridge.readings.ignored) == ({}, {"not on the allow-list": 2})


def test_an_id_that_many_devices_share_is_no_target():
    assert Bridge().target("apple:1005:9-12") is None


def test_a_crowd_pushes_nobody_out_and_leaves_room_for_named_tags():
    bridge = Bridge(max_targets=10)
    assert bridge.target(BARE, 0.0) == MAC
    assert sum(bool(bridge.target(f"{n:012x}", 1.0)) for n in range(100)) == 7
    assert sum(bool(bridge.target(f"tag{n}", 2.0)) for n in range(100)) == 2
    assert [bridge.target(tag, 200.0) for tag in (BARE, "tag0", "late")] == [MAC, "tag0", None]
    assert bridge.target("late", 400.0) == "late"


def test_a_listed_tag_always_has_a_place():
    bridge = Bridge(max_targets=2, allow=("*", MAC))
    assert [bridge.target(tag) for tag in ("a", "b", "c", BARE)] == ["a", "b", None, MAC]


def test_the_robots_own_tag_has_no_target():
    bridge = Bridge(robot=MAC.upper())
    assert [bridge.target(tag) for tag in (BARE, "keys")] == ["", "keys"]


def test_a_phone_is_a_target_and_only_the_robots_own_gives_motion():
    message = push(logger_tables(), "d-1")
    values = Bridge().read("sensor-logger", message)
    assert {(type(v), getattr(v, "target", None)) for v in values} == {(Scan, "d-1"), (Mark, None)}
    values = Bridge(robot="d-1").read("sensor-logger", message)
    assert set(map(type, values)) == {Scan, ImuSample, MagneticField, Mark}
    assert not any(getattr(value, "target", "") for value in values)
    assert not Bridge(allow=("keys",)).read("sensor-logger", message)
    assert not Bridge().read("sensor-logger", message, retained=True)


def test_topics_can_be_moved():
    bridge = Bridge(gateway_topic="house", ruuvi_topic="house/ble", base_topic="house/wsn")
    assert bridge.heard(OMG.replace("home", "house"), {"id": MAC, "rssi": -70})
    assert bridge.heard(f"house/ble/{MAC}", RUUVI_FIELDS)
    assert bridge.heard("house/wsn/rssi", {"target": "a", "anchor": "b", "rssi": -1})
    with pytest.raises(InputError, match=r"mqtt\.base_topic"):
        MqttParameters(base_topic="wsn/#")
