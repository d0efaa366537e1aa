from collections import Counter
from contextlib import closing

import numpy as np
from espresense_receivers import packets_of
from simulated_input import building

import wsn_localization as wsn
from wsn_localization.core.inputs import Scan
from wsn_localization.intake.held import HeldLevels
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.readings import SurveyReadings


def completed(*scans):
    held = HeldLevels()
    return [
        held.completed(Scan(t, tuple(names), np.full(len(names), -50.0 - t))) for t, names in scans
    ]


def test_receivers_that_take_turns_make_whole_scans():
    last = completed(*((t, "abcde"[t % 5]) for t in range(12)))[-1]
    assert dict(zip(last.anchors, last.age, strict=True)) == {
        "b": 0,
        "a": 1,
        "e": 2,
        "d": 3,
        "c": 4,
    }
    assert (last.rssi == -61 + last.age).all()


def test_a_receiver_that_misses_its_turn_is_left_out():
    turns = [(t, "abc"[t % 3]) for t in range(21) if t < 15 or t % 3]
    assert set(completed(*turns)[-1].anchors) == {"b", "c"}


def test_a_whole_scan_gains_nothing_and_neither_does_a_new_run_of_time():
    scans = completed((10, "abcd"), (11, "abc"), (2, "a"), (40, "b"))
    assert ["".join(scan.anchors) for scan in scans] == ["abcd", "abc", "a", "b"]


def test_rooms_are_told_from_receivers_that_each_report_every_five_seconds(tmp_path):
    world, rng = building(1), np.random.default_rng(0)
    rooms = {"office": (4, 3), "lab": (12, 3), "kitchen": (5, 11), "hall": (17, 11)}

    def stay(room, began, seed):
        stamps = began + np.arange(0.0, 120.0, 5.0)
        places = (*rooms[room], 0) + rng.uniform(-2, 2, (len(stamps), 3)) * (1, 1, 0)
        scans = world.radio.scans(stamps, ["keys"] * len(stamps), world.radio.measure(places, rng))
        return packets_of(scans, 5.0, seed)

    for number, room in enumerate(rooms):
        readings = SurveyReadings("keys", Counter(), rooms_only=True)
        with closing(SurveyLog(tmp_path / "survey.csv", False, room, None)) as log:
            for scan in filter(None, map(readings.add, stay(room, 1000 * number, number))):
                log.append(scan, None)
    site = wsn.fit(tmp_path / "survey.csv")
    hits = [
        estimate.zone.zone == room
        for room in rooms
        for estimate in wsn.Localizer(site, profile="tag").track(stay(room, 0, 9))
        if estimate.t > 10
    ]
    assert np.mean(hits) > 0.9
