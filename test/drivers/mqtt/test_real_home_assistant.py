"""A tag's way from ESPresense nodes to an automation of the real Home Assistant.

`make test-home-assistant` installs that, and runs this.
"""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import mosquitto_broker
import numpy as np
import pytest
from mosquitto_broker import Mosquitto

import wsn_localization as wsn
from wsn_localization.nodes.bringup.supervisor import end_with_parent

PYTHON = os.environ.get("WSN_HOME_ASSISTANT_PYTHON")
pytestmark = [
    pytest.mark.skipif(not PYTHON, reason="needs Home Assistant: make test-home-assistant"),
    pytest.mark.skipif(not mosquitto_broker.PROGRAM, reason=mosquitto_broker.MISSING),
]

LEVELS = {"kitchen": (-55, -75, -85), "den": (-75, -55, -75), "shed": (-85, -75, -55)}
ROOM, TRACKER, PERSON = "sensor.keys_room", "device_tracker.keys", "person.anna"
# The automations have no condition, so they fire on any change to their room, whatever it is from.
CONFIGURATION = {
    "device_tracker": [],
    "person": [{"id": "anna", "name": "Anna", "device_trackers": [TRACKER]}],
    "automation": [
        {
            "triggers": [{"trigger": "state", "entity_id": ROOM, "to": room}],
            "actions": [{"event": "fired", "event_data": {"name": room}}],
        }
        for room in LEVELS
    ],
}


def until(condition, what, timeout=180.0):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.1)


class HomeAssistant:
    """`states` has each entity's newest state, and `fired` the automations that ran."""

    def __init__(self, folder, broker):
        folder.mkdir()
        (folder / "configuration.yaml").write_text(json.dumps(CONFIGURATION))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            ports = [str(broker.port), str(probe.getsockname()[1])]
        launcher = Path(__file__).with_name("home_assistant_launcher.py")
        self._command = [PYTHON, "-I", launcher, folder, *ports]
        self.states, self.fired, self._process = {}, [], None

    def start(self):
        self.states, self._started = {}, False
        self._process = subprocess.Popen(
            self._command, stdout=subprocess.PIPE, preexec_fn=end_with_parent
        )
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()
        until(lambda: self._started or self._process.poll() is not None, "Home Assistant")
        assert self._started

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def shows(self, states):
        until(lambda: states.items() <= self.states.items(), states)

    def _listen(self, lines):
        for news in map(json.loads, lines):
            print(time.strftime("%X"), news)
            self._started |= "started" in news
            if "fired" in news:
                self.fired.append(news["fired"])
            elif "entity" in news:
                self.states[news["entity"]] = news["state"]


class Nodes(threading.Thread):
    """One in each room. They report the tag twice a second, unless `levels` is empty."""

    def __init__(self, client):
        super().__init__(daemon=True)
        self.levels, self.done, self._client = (), threading.Event(), client

    def say(self, status, *nodes):
        for node in nodes or LEVELS:
            self._client.publish(f"espresense/rooms/{node}/status", status, retain=True)

    def run(self):
        random = np.random.default_rng(0)
        while not self.done.wait(0.5):
            for node, level in zip(LEVELS, self.levels, strict=False):
                report = {"id": "keys", "rssi": round(random.normal(level, 2))}
                self._client.publish(f"espresense/devices/keys/{node}", report)


def surveyed(folder):
    random = np.random.default_rng(1)
    rows = [
        f"{200 * number + second},{room},{node},{random.normal(level, 2):.0f}"
        for number, (room, levels) in enumerate(LEVELS.items())
        for second in range(60)
        for node, level in zip(LEVELS, levels, strict=True)
    ]
    (folder / "survey.csv").write_text("\n".join(["t,zone,anchor,rssi", *rows, ""]))
    wsn.save_site(folder / "site.npz", wsn.fit(folder / "survey.csv"))
    return folder / "site.npz"


def test_a_tag_is_followed_to_an_automation_through_every_restart(tmp_path, live):
    site = surveyed(tmp_path)
    store = ("persistence true", f"persistence_location {tmp_path}/", "autosave_interval 1")
    with Mosquitto(tmp_path, "allow_anonymous true", *store) as broker, ExitStack() as stack:
        nodes = Nodes(broker.start().client())
        home = HomeAssistant(tmp_path / "home", broker)
        home.start()
        stack.callback(home.stop)
        nodes.start()
        stack.callback(nodes.done.set)

        def run():
            flags = ["--profile", "tag", "--single-process", "--mqtt", broker.address]
            flags += ["--mqtt-allow", "keys", "--set", "zone.unknown_after=4"]
            return live.cli("run", site, *flags, "--set", "mqtt.lost_after=8")

        def carry(room):
            """Only this room's automation fires, whatever came before, and only once."""
            nodes.levels = LEVELS[room]
            home.shows({ROOM: room, TRACKER: "home", PERSON: "home"})
            until(lambda: home.fired, "the automation")
            assert home.fired == [room]
            home.fired.clear()

        nodes.say("online")
        program = run()
        carry("kitchen")
        home.shows({f"binary_sensor.receiver_{node}": "on" for node in LEVELS})
        carry("den")

        # The program is killed, and the tag leaves while the broker still has its room.
        program.kill()
        home.shows({ROOM: "unavailable", TRACKER: "unavailable"})
        nodes.levels = ()
        program = run()
        home.shows({ROOM: "unknown", TRACKER: "unknown"})
        home.shows({ROOM: "not_home", TRACKER: "not_home", PERSON: "not_home"})
        carry("shed")

        # The tag moves while Home Assistant is down.
        home.stop()
        nodes.levels = LEVELS["kitchen"]
        watcher = broker.client("wsn/keys/state")
        until(lambda: any(s["zone"] == "kitchen" for s in watcher.documents("/state")), "a move")
        home.start()
        carry("kitchen")

        # After a power cut, the broker comes back with the old room and with `online`.
        broker.stop()
        program.kill()
        home.stop()
        nodes.levels = LEVELS["den"]
        watcher = broker.start().client("wsn/keys/state", "wsn/status")
        until(lambda: len(watcher.messages) == 2, "what the broker kept")
        assert watcher.documents("/state")[0]["zone"] == "kitchen"
        assert watcher.payloads("wsn/status") == ["online"]
        home.start()
        program = run()
        carry("den")

        # The broker alone is gone for a while, in which the tag moves.
        broker.stop()
        home.shows({ROOM: "unavailable"})
        nodes.levels = LEVELS["shed"]
        time.sleep(20)  # longer than a state lasts in Home Assistant
        broker.start()
        carry("shed")

        # The tag is heard, but as in no surveyed room.
        nodes.levels = (-40, -100, -40)
        home.shows({ROOM: "unknown", TRACKER: "home"})

        nodes.levels = ()
        time.sleep(1)  # for the last reports
        nodes.say("offline", "den")
        home.shows({"binary_sensor.receiver_den": "off", "binary_sensor.receiver_shed": "on"})
        nodes.say("offline")
        home.shows({ROOM: "unavailable", TRACKER: "unavailable"})
        assert not home.fired
