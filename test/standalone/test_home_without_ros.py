"""The live commands in one process, on a real broker."""

import asyncio
import signal
import sys
import time

import aiohttp
import numpy as np
import pytest
from mosquitto_broker import MISSING, PROGRAM, Mosquitto
from no_ros import Command, wait_for

from wsn_localization import read_run
from wsn_localization.cli.main import main
from wsn_localization.io.runs import read_marks

ROOMS = {"kitchen": (-45, -70, -80), "hall": (-70, -50, -70), "study": (-82, -68, -48)}
RECEIVERS = ("north", "middle", "south")
CONNECTED = "connected to the MQTT broker"


@pytest.fixture
def broker(tmp_path):
    if not PROGRAM:
        pytest.skip(MISSING)
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto.start()


def levels_in(room, rng):
    return zip(RECEIVERS, rng.normal(ROOMS[room], 2.0).round(1).tolist(), strict=True)


def send_scans(client, room, count, began):
    """With stamps a second apart, so that a minute's survey takes no minute."""
    rng = np.random.default_rng(len(room))
    for t in (began + np.arange(count)).tolist():
        rows = [
            {"t": t, "target": "keys", "anchor": receiver, "rssi": rssi}
            for receiver, rssi in levels_in(room, rng)
        ]
        client.publish("wsn/rssi", rows)


async def frame_of(link):
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{link}api/live") as socket:
        await socket.send_str("next")
        return await socket.receive_json()


def test_a_tag_is_followed_from_the_broker_to_its_room(broker, tmp_path):
    client, mqtt = broker.client("wsn/+/state", "wsn/status"), f"--mqtt {broker.address}"
    for number, room in enumerate(ROOMS):
        line = f"survey {mqtt} --target keys --room {room} -o survey.csv --scans 40"
        with Command(tmp_path, line) as survey:
            survey.says(CONNECTED)
            send_scans(client, room, 45, time.time() - 1000 + 100 * number)
            assert f"{40 * (number + 1)} scans" in survey.finish()
    assert main(["fit", str(tmp_path / "survey.csv"), "-o", str(tmp_path / "site.npz")]) == 0

    rng = np.random.default_rng(0)

    def arrives_in(room):
        for receiver, rssi in levels_in(room, rng):
            client.publish(f"espresense/devices/keys/{receiver}", {"id": "keys", "rssi": rssi})
        return [state["zone"] for state in client.documents("keys/state")[-1:]] == [room]

    line = f"run site.npz --profile tag --single-process {mqtt} --mqtt-allow keys --web 0"
    with Command(tmp_path, line) as run:
        link = run.says(r"http://\S+")[0]
        run.until(lambda: arrives_in("study"), pause=0.3)
        broker.stop()
        run.until(lambda: "no connection" in str(asyncio.run(frame_of(link))["notices"]))
        broker.start()
        run.until(lambda: arrives_in("kitchen"), pause=0.3)
        [shown] = asyncio.run(frame_of(link))["targets"]
        assert (shown["name"], shown["room"]) == ("keys", "kitchen")
        run.stop(signal.SIGTERM)
    late = broker.client("wsn/status")
    wait_for(lambda: late.payloads("wsn/status")[-1:] == ["offline"])


def test_a_walk_and_a_bag_hold_what_the_broker_carried(broker, tmp_path):
    mqtt, began = f"--mqtt {broker.address}", round(time.time()) - 10.0
    with (
        Command(tmp_path, f"survey {mqtt} --target keys -o walk/") as survey,
        Command(tmp_path, f"record {mqtt} -o bag") as record,
    ):
        survey.says(CONNECTED)
        record.says(CONNECTED)
        send_scans(broker.client(), "hall", 10, began)
        survey.says("waiting for a first mark")
        survey.type("3 4")
        survey.says("10 scans, 3 anchors, 1 mark")
        survey.stop()
        record.until(lambda: any(f.stat().st_size > 1000 for f in (tmp_path / "bag").iterdir()))
        assert "10 messages" in record.stop()
    walked, recorded = (list(read_run(tmp_path / name)) for name in ("walk", "bag"))
    assert [scan.t for scan in walked] == [scan.t for scan in recorded] == [*began + np.arange(10)]
    for one, other in zip(walked, recorded, strict=True):
        heard = dict(zip(other.anchors, other.rssi, strict=True))
        assert dict(zip(one.anchors, one.rssi, strict=True)) == pytest.approx(heard)
    assert [mark.position[:2].tolist() for mark in read_marks(tmp_path / "walk")] == [[3, 4]]


@pytest.mark.parametrize(
    "line, message",
    [
        ("play run", "this command needs ROS"),
        ("demo --nav2", "--nav2 needs ROS"),
        ("record -o bag --topic scan --mqtt 127.0.0.1", "--topic needs ROS"),
        ("survey -o survey.csv --mqtt 127.0.0.1", "--pose tf, and not by --room or as a walk,"),
        ("survey -o survey.csv --room hall", "give --mqtt"),
        ("record -o bag", "give --mqtt"),
    ],
)
def test_what_needs_ros_says_so_in_one_line(tmp_path, monkeypatch, capsys, line, message):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 2
    [said] = capsys.readouterr().err.splitlines()
    assert message in said
    assert not list(tmp_path.iterdir())
