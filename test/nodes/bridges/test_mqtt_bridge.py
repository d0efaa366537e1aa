"""The bridge between real DDS and a real broker."""

import json
import shutil
import signal
import subprocess
import time
from itertools import count

import mosquitto_broker
import numpy as np
import pytest
from espresense_receivers import packets_of, play_across_a_restart, tracked_beside
from live_graph import LOSSLESS_FLAGS, TIMEOUT
from mosquitto_broker import Mosquitto
from phone_logs import logger_tables, push
from rcl_interfaces.srv import GetParameters, ListParameters
from simulated_input import building

from wsn_localization.core.estimates import ZoneEstimate
from wsn_localization.core.inputs import Scan
from wsn_localization.io.runs import read_run
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.nodes.runtime import topics
from wsn_localization.site.zones import zone_indices

pytest.importorskip("paho.mqtt.client", reason="needs paho-mqtt: pip install paho-mqtt")
pytestmark = pytest.mark.skipif(not mosquitto_broker.PROGRAM, reason=mosquitto_broker.MISSING)

KEY, PASSWORD = "00112233445566778899aabbccddee0f", "correct horse é"
MAC = "d4:11:22:33:44:5f"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


def until_connected(live):
    live.until(lambda: live.facts("mqtt_bridge").get("connected") == "yes", "a connection")


def until_it_says(live, text):
    live.until(lambda: text in getattr(live.reports.get("mqtt_bridge"), "message", ""), text)


def test_tags_come_back_as_well_placed_as_by_track_across_a_restart(
    live, broker, building_site, tmp_path
):
    broker.start()
    home = broker.client("wsn/#", "homeassistant/#")
    flags = ["--profile", "tag", "--single-process", "--mqtt", broker.address, *LOSSLESS_FLAGS]
    run = live.cli("run", building_site, *flags)
    until_connected(live)
    live.wait_for_nodes("localizer", "mqtt_bridge")
    world = building(16, {"run.tags": 16, "radio.rate": 1})
    packets, began = packets_of(world.inputs(), period=0.2), time.time()
    sent = play_across_a_restart(broker, packets, began)
    tags = {packet.target for packet in sent}

    def recent():
        return {s["target"] for s in home.documents("/state") if s["t"] > began + 14}

    live.until(lambda: recent() == tags, "a state of each tag from after the restart")
    pairs = tracked_beside(home.documents("/state"), began, sent, building_site, tmp_path)
    errors, wrong_rooms = [], []
    for state, row in pairs:
        [truth] = (p for p in world.poses_at([state["t"] - began]) if p.target == state["target"])
        room = world.zones[zone_indices(world.zones, truth.position[None])[0]].name
        places = np.array([(one["x"], one["y"]) for one in (state, row)], float)
        errors.append(np.linalg.norm(places - truth.position, axis=1))
        wrong_rooms.append([one["zone"] != room for one in (state, row)])
    (error, tracked), (wrong, tracked_wrong) = np.mean(errors, 0), np.mean(wrong_rooms, 0)
    print(f"{len(pairs)}: {error:.3f} m {wrong:.1%}; track {tracked:.3f} m {tracked_wrong:.1%}")
    assert len(pairs) > 8 * len(tags)
    assert error == pytest.approx(tracked, rel=0.1)
    assert 1 - wrong >= 0.9 * (1 - tracked_wrong)

    # The restart lost all that was retained, so a newcomer finds only what was sent again.
    late = broker.client("wsn/status", "homeassistant/sensor/#")
    live.until(lambda: {c["device"]["name"] for c in late.documents("/config")} == tags, "sensors")
    assert live.stop(run) == 0
    live.until(lambda: late.payloads("wsn/status") == ["online", "offline"], "the status")


def test_the_bridge_waits_for_its_broker_hears_every_format_and_outlives_bad_input(live, broker):
    scans = live.collect(topics.RSSI)
    motion, marks = live.collect(topics.IMU), live.collect(topics.MARKS)
    bridge = live.start("mqtt_bridge", {"mqtt.broker": broker.address, "mqtt.robot": "d-1"})
    until_it_says(live, f"no connection to the MQTT broker {broker.address}")
    bridge.send_signal(signal.SIGSTOP)
    client = broker.start().client("wsn/+/state", "wsn/status", "homeassistant/sensor/#")
    client.publish("espresense/devices/old/den", {"id": "old", "rssi": -50}, retain=True)
    client.publish("wsn/old/state", {"target": "old", "zone": "den", "lost": False}, retain=True)
    live.until(lambda: client.messages, "the broker to hold both")
    bridge.send_signal(signal.SIGCONT)
    until_connected(live)
    zones = live.publisher(topics.ZONE)
    for payload in (b"\xff", b"[" * 100_000, b" " * 2_000_000):
        client.publish(f"espresense/devices/irk:{KEY}/den", payload)
    client.publish(f"espresense/devices/irk:{KEY}/den", {"id": f"irk:{KEY}", "rssi": -61})
    client.publish("espresense/rooms/hall", {"id": "node:den", "rssi": -62})
    client.publish("home/shed/BTtoMQTT/D4112233445F", {"id": MAC.upper(), "rssi": -63})
    client.publish(f"ruuvi/gw/{MAC.upper()}", {"gw_mac": "gw", "rssi": -64})
    client.publish("wsn/rssi", {"target": "a/+/#", "anchor": "den", "rssi": -65, "t": 12.5})
    live.until(lambda: len(scans) == 5, "a scan of each format")
    assert [scan.rssi[0] for scan in scans] == [-61, -62, -63, -64, -65]
    assert [scan.target for scan in scans[1:]] == ["den", MAC, MAC, "a/+/#"]
    assert (scans[0].t, scans[-1].t) == (pytest.approx(time.time(), abs=TIMEOUT), 12.5)
    for cause in ("is not JSON", "nested too deeply", "too large"):
        live.until(lambda c=cause: live.facts("mqtt_bridge").get(f"dropped: payload {c}") == "1")

    for scan in scans:
        zones.publish(topics.ZONE.encode(ZoneEstimate(1.0, "den", target=scan.target)))
    [state] = live.until(lambda: client.payloads("wsn/a%2F%2B%2F%23/state"), "a state")
    assert json.loads(state)["target"] == "a/+/#"
    live.until(lambda: json.loads(client.payloads("wsn/old/state")[-1])["lost"], "no stale room")
    live.until(lambda: len(client.documents("/config")) == 4, "three tags, one old, no receiver")
    client.publish("homeassistant/status", "online")
    live.until(lambda: len(client.documents("/config")) == 8, "a second announcement")
    client.publish("sensor-logger", push(logger_tables("ios"), "d-1"))
    live.until(lambda: motion and marks and scans[-1].target == "", "the phone's readings")
    assert KEY not in repr((scans, client.messages, live.output(bridge), live.reports))
    bridge.kill()
    live.until(lambda: client.payloads("wsn/status")[-1] == "offline", "the last will")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl, to make a certificate")
def test_a_password_and_tls_are_checked_and_the_password_shows_nowhere(live, tmp_path):
    certificate, key, users = (tmp_path / name for name in ("ca.pem", "key.pem", "users"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
    users.write_text(f"anna:{PASSWORD}\n", encoding="utf-8")
    subprocess.run(["mosquitto_passwd", "-U", users], check=True, capture_output=True)
    options = (f"certfile {certificate}", f"keyfile {key}", f"password_file {users}")
    live.environment["WSN_MQTT_PASSWORD"] = f"not {PASSWORD}"
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n", encoding="utf-8")
    with Mosquitto(tmp_path, *options) as broker:
        broker.start()
        untrusting = {"mqtt.broker": f"mqtts://{broker.address}", "mqtt.username": "anna"}
        trusting = untrusting | {"mqtt.ca_file": str(certificate)}
        signed_in = trusting | {"mqtt.password_file": str(tmp_path / "password")}
        bridges = []
        for settings, cause in ((untrusting, "certificate verify failed"), (trusting, "refused (")):
            bridges.append(live.start("mqtt_bridge", settings))
            until_it_says(live, cause)
            assert live.stop(bridges[-1]) == 0
        bridges.append(live.start("mqtt_bridge", signed_in))
        until_connected(live)
        names = live.call(ListParameters, "mqtt_bridge/list_parameters").result.names
        request = GetParameters.Request(names=names)
        values = live.call(GetParameters, "mqtt_bridge/get_parameters", request).values
    shown = repr((values, live.reports, [(live.output(b), b.args) for b in bridges]))
    assert "anna" in shown
    assert "horse" not in shown


def test_survey_and_record_take_readings_from_the_broker_and_publish_nothing(
    live, broker, tmp_path
):
    client = broker.start().client("wsn/#", "homeassistant/#")
    survey, bag, flags = tmp_path / "survey.csv", tmp_path / "bag", ["--mqtt", broker.address]
    heard = live.collect_messages(topics.RSSI.message, "/recorded/rssi")
    recorder = live.cli("record", "-o", bag, "--namespace", "recorded", *flags)
    room = ["--room", "den", "--target", MAC.upper(), "--scans", 3]
    surveyor = live.cli("survey", "-o", survey, *room, *flags)
    ticks = count()

    def is_done():
        if (tick := next(ticks)) % 5 == 0:
            for gateway in ("den", "hall"):
                report = {"id": MAC, "rssi": -60 - tick % 13}
                client.publish(f"home/{gateway}/BTtoMQTT/D4112233445F", report)
        saved = int(live.facts("recorded/recorder").get("/recorded/rssi messages", 0))
        return surveyor.poll() is not None and heard and saved > 3

    live.until(is_done, "a survey and a recording")
    assert (surveyor.returncode, live.stop(recorder)) == (0, 0)
    assert set(read_survey(survey).anchors) == {"den", "hall"}
    scans = [value for value in read_run(bag) if type(value) is Scan]
    assert {(scan.target, *scan.anchors) for scan in scans} == {(MAC, "den"), (MAC, "hall")}
    assert not client.messages


def test_survey_fails_when_the_broker_refuses_it_or_never_answers(live, tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker:
        words = ["survey", "--room", "den", "--mqtt", broker.address, "--duration", 1]
        absent = live.cli(*words, "-o", tmp_path / "absent.csv")
        assert absent.wait(TIMEOUT) == 2
        broker.start()
        refused = live.cli(*words, "-o", tmp_path / "refused.csv")
        assert refused.wait(TIMEOUT) == 2
    assert "no connection to the MQTT broker" in live.output(absent)
    assert "check the user name and the password" in live.output(refused)
    assert not (tmp_path / "refused.csv").exists()
