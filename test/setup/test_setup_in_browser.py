"""The whole of `wsn-loc setup`, as a process without ROS and in Chromium."""

import json
import shlex
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from browsers import MARKUP, opened
from mosquitto_broker import MISSING, PROGRAM, Mosquitto
from no_ros import Command
from simulated_flat import draw_plan, draw_room, press_on, reloaded, set_up, upload
from tutorials import simulated_commands

from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.maps import read_map
from wsn_localization.io.runs import read_marks
from wsn_localization.io.site_file import load_site
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

LINK = r"http://\S+"
KEYS, STRANGER = "c2:00:5e:10:00:a7", MARKUP.replace("=", "")
SPOTS = {"kitchen": (2, 2, 0), "study": (10, 6, 0)}


@pytest.mark.tutorial
def test_a_simulated_home_goes_from_an_empty_folder_to_live_rooms_on_a_phone(chromium, tmp_path):
    (line,) = simulated_commands("home")
    with Command(tmp_path, f"{line.removeprefix('wsn-loc ')} --web 0") as setup:
        with opened(chromium, setup.says(LINK)[0], "phone") as tab:
            set_up(tab, draw_plan(tmp_path / "flat.jpg"))
            tab.press("Copy the command")
            tab.shows("#message", "Copied")
            command = tab.text("#command")
        assert command in setup.stop()
    home = tmp_path / "trial"
    site = load_site(shlex.split(command)[2])
    assert set(site.survey_zones) >= set(load_scenario("flat").plan.rooms) == set(site.zone_names)
    assert site.free_space is None  # a picture's lines are no walls unless the user says so
    assert read_map(home / "plan.yaml").resolution == pytest.approx(1 / 60, rel=0.02)
    assert read_anchors(home / "anchors.csv")["a3"][:2] == pytest.approx((6.5, 7.5), abs=0.1)


def test_what_is_drawn_is_saved_at_once_and_a_second_browser_follows(chromium, tmp_path):
    (tmp_path / "notes.png").write_text("no picture")
    with (
        Command(tmp_path, "setup home --simulate --web 0") as setup,
        opened(chromium, link := setup.says(LINK)[0], allowed=["400"]) as tab,
    ):
        upload(tab, tmp_path / "notes.png")
        tab.shows("#told", "the file: not a readable picture")
        tab.page.get_by_label("Step 5").click(force=True)
        tab.shows("#told", "First walk")
        press_on(tab, "Use the simulated plan")
        press_on(tab, "Step 3: Rooms")
        draw_room(tab, "hall", (1, 1), (5, 5))
        draw_room(tab, MARKUP, (3, 3), (7, 7))
        tab.shows("#overlaps", f"hall and {MARKUP} overlap by 4.")
        with opened(chromium, link, "phone") as phone:
            phone.shows("#rooms", MARKUP)
            reloaded(tab, lambda: press_on(phone, "Step 2: Radios"))
        tab.shows("#tags", "tag1")


@contextmanager
def receivers(broker, places):
    """They report ten times a second, for each tag from the room that `places` has for it."""
    radio, client = Simulation(load_scenario("flat")).radio, broker.client()
    stopping, rng = threading.Event(), np.random.default_rng(0)

    def report():
        while not stopping.wait(0.1):
            for tag, room in places.items():
                levels = radio.measure(np.array([SPOTS[room]]) + rng.uniform(-1, 1, 3), rng)[0]
                heard = [(a, db) for a, db in zip(radio.names, levels, strict=True) if db < 0]
                client.publish(
                    "wsn/rssi", [{"target": tag, "anchor": a, "rssi": db} for a, db in heard]
                )

    thread = threading.Thread(target=report)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


@pytest.mark.skipif(not PROGRAM, reason=MISSING)
def test_rooms_alone_from_a_broker_outlive_a_kill_and_run_by_the_command(chromium, tmp_path):
    places = {KEYS: "kitchen", STRANGER: "study"}

    def stay_in(tab, room):
        places[KEYS] = room
        tab.page.get_by_label("Another room").fill(room)
        tab.press("Enter")
        chip = tab.page.locator("#rooms button", has_text=room).locator(".note")
        tab.until(lambda: int(chip.text_content().split()[0]) >= 60)

    def is_told(room):
        return [state["zone"] for state in states.documents("wsn/keys/state")][-1:] == [room]

    with Mosquitto(tmp_path) as broker, receivers(broker.start(), places):
        states, line = broker.client("wsn/+/state"), f"setup home --mqtt {broker.address} --web 0"
        with Command(tmp_path, line) as setup, opened(chromium, setup.says(LINK)[0]) as tab:
            press_on(tab, "Go on with rooms alone")
            tab.shows("#tags", STRANGER)
            tab.page.locator("#tags button", has_text=KEYS).click()
            tab.page.get_by_label(f"Name of {KEYS}").fill("keys")
            press_on(tab, "Next: Rooms")
            press_on(tab, "Next: Walk")
            tab.shows("#hindrance", "First walk")
            tab.shows("#progress", "waiting for a first mark")
            stay_in(tab, "kitchen")
        with Command(tmp_path, line) as setup:
            with opened(chromium, setup.says(LINK)[0], "phone") as tab:
                tab.shows("#progress", "collecting")
                stay_in(tab, "study")
                press_on(tab, "Finish")
                tab.shows("#summary", "2 zones")
                assert not states.messages
                press_on(tab, "Next: Live")
                tab.shows("#targets", "keysstudy")
                tab.until(lambda: is_told("study"))
                command = tab.text("#command")
            setup.stop()
        places[KEYS] = "kitchen"
        with Command(tmp_path, command.removeprefix("wsn-loc ")) as run:
            run.until(lambda: is_told("kitchen"))
    assert {topic for topic, _ in states.messages} == {"wsn/keys/state"}
    assert [mark.zone for mark in read_marks(tmp_path / "home/walk")] == list(SPOTS)
    assert json.loads((tmp_path / "home/setup.json").read_text())["followed"] == {KEYS: "keys"}
