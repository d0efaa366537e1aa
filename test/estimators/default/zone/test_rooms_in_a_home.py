"""A site with rooms only, on what real receivers send."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from auto_cases import pipeline

import wsn_localization as wsn
from benchmarks.accuracy.homes import Home, Packets
from benchmarks.accuracy.rivals.rooms import RIVALS
from benchmarks.accuracy.trial import Run, Trial
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.fitting.summary import describe
from wsn_localization.site.rooms.choice import RoomChoice
from wsn_localization.site.rooms.spots import Spots
from wsn_localization.site.rooms.turns import Turns


@cache
def home():
    """The home, its survey, and a run with its truth."""
    made = Home(0, floors=1, receivers=4)
    return made, made.survey(), *made.day(600.0)


def fitted(survey):
    return fitted_table(survey.table())


def fitted_table(text):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "survey.csv").write_text(text)
        return wsn.fit(path)


@cache
def site_of(feed):
    return fitted(home()[1].reported(feed))


def followed(site, packets, truth):
    """The room that was named at each moment of the truth, and the warnings at the end."""
    localizer = wsn.Localizer(site, profile="tag")
    said = list(localizer.track(packets.scans()))
    newest = np.searchsorted([each.t for each in said], truth["t"], "right") - 1
    return np.array([said[index].zone.zone for index in newest.clip(0)]), localizer.warnings()


def changes(rooms):
    return np.count_nonzero(rooms[1:] != rooms[:-1])


@pytest.mark.parametrize(
    ("feed", "period", "trails"),
    [("packets", 1, False), ("espresense", 5, True), ("gateway", 10, False)],
)
def test_each_kind_of_receiver_is_recognised_and_gives_steady_rooms(feed, period, trails, tmp_path):
    (_, _, day, truth), site = home(), site_of(feed)
    assert Spots.of(site).periods == pytest.approx(period, abs=0.6)
    assert np.mean((Spots.of(site).lags > 0) == trails) >= 0.75
    rooms, warnings = followed(site, day.reported(feed), truth)
    wsn.save_site(tmp_path / "site.npz", site)
    trial = Trial(tmp_path / "site.npz", [Run(day.reported(feed).scans(), truth)], "tag")
    plain = max(np.mean(rival.follow(trial)[0]["zone"] == truth["zone"]) for rival in RIVALS)
    assert np.mean(rooms == truth["zone"]) > plain - 0.03
    assert changes(rooms) <= 1.6 * changes(truth["zone"])
    assert np.mean(rooms == UNKNOWN_ZONE) < 0.03
    assert not warnings


@pytest.mark.xfail(reason="four receivers give about 70% on the worst feed, as the rivals do")
def test_three_rooms_in_four_are_right_on_every_feed():
    _, _, day, truth = home()
    for feed in ("packets", "espresense", "gateway"):
        assert (
            np.mean(followed(site_of(feed), day.reported(feed), truth)[0] == truth["zone"]) > 0.75
        )


def test_a_dead_receiver_is_named_and_left_out():
    made, _, day, truth = home()
    day = day.reported("espresense")
    day = day[(day.receivers != made.receivers[1]) | (day.t < 100)]
    rooms, warnings = followed(site_of("espresense"), day, truth)
    assert warnings == [f"silent anchors: {made.receivers[1]}"]
    assert np.mean(rooms == truth["zone"]) > 0.65


def test_a_weaker_tag_does_nearly_as_well_though_it_is_heard_less_often():
    (_, _, day, truth), site = home(), site_of("espresense")
    weak = day.weaker(12)
    usual, weak = (
        np.mean(followed(site, each.reported("espresense"), truth)[0] == truth["zone"])
        for each in (day, weak[weak.rssi > -96])
    )
    assert weak > usual - 0.1


def test_a_receiver_that_came_later_is_used_and_the_rooms_without_it_are_named():
    made, survey, day, truth = home()
    new = made.receivers[0]
    later = survey[survey.rooms == new]
    earlier = survey[(survey.rooms != new) & (survey.receivers != new)]
    survey = Packets.joined([earlier, replace(later, t=later.t + 86400)])
    site = fitted(survey.reported("espresense"))
    others = ", ".join(repr(room) for room in sorted(made.rooms) if room != new)
    assert f"If receiver {new!r} is new, survey again in {others}" in describe(site)
    rooms, [warning] = followed(site, day.reported("espresense"), truth)
    assert np.mean(rooms == truth["zone"]) > 0.65
    assert warning.startswith(f"receiver {new} is not in the survey of ")


def test_a_receiver_that_is_in_no_rooms_survey_is_named():
    _, _, day, truth = home()
    day = day[day.t < 200].reported("espresense")
    own = day[day.receivers == day.receivers[0]]
    added = replace(own, t=own.t + 0.3, receivers=np.full(len(own.t), "attic"))
    warnings = followed(site_of("espresense"), Packets.joined([day, added]), truth)[1]
    assert warnings == ["receivers that the survey lacks: 'attic'; survey again to use them"]


def test_a_site_with_coordinates_names_a_dead_receiver_and_one_that_came_later():
    """Four receivers in the corners report in turns. The west was surveyed without one of them."""
    random, corners = np.random.default_rng(0), {"a": 0, "b": 8, "c": 6j, "d": 8 + 6j}

    def reports(t, places):
        names = np.resize(list(corners), len(t))
        distances = abs(places - [corners[name] for name in names])
        return Packets(t, names, random.normal(-55 - 20 * np.log10(distances), 2).round(), places)

    t = np.arange(0, 1500, 1.25)
    places = np.linspace(0.5, 7.5, len(t)) + 1j * (3 + 2.5 * np.sin(t / 10))
    is_east = places.real > 2
    survey = reports(t + 86400 * is_east, places)
    survey = survey[is_east | (survey.receivers != "d")]
    rows = [
        f"{t},{name},{rssi},{place.real},{place.imag},{'east' if place.real > 2 else 'west'}"
        for t, name, rssi, place in zip(*vars(survey).values(), strict=True)
    ]
    site = fitted_table("\n".join(["t,anchor,rssi,x,y,zone", *rows]))
    assert "If receiver 'd' is new, survey again in 'west'" in describe(site)
    day = reports(t[:240], np.full(240, 6 + 4j))
    for kept, expected in ((day, []), (day[day.receivers != "b"], ["silent anchors: b"])):
        assert followed(site, kept, {"t": kept.t})[1] == expected


def test_a_tag_that_leaves_changes_to_no_other_room_and_blames_no_receiver():
    _, _, day, _ = home()
    scans, graph = day[day.t < 20].reported("espresense").scans(), pipeline(site_of("espresense"))
    ticks = [Tick(t, "tag") for t in np.arange(scans[-1].t + 3, 200)]
    zones = [o for v in (*scans, *ticks) for o in graph.process([v]) if type(o) is ZoneEstimate]
    assert {zone.zone for zone in zones if 15 < zone.t < scans[-1].t + 28} == {day.rooms[0]}
    assert {zone.zone for zone in zones if zone.t > scans[-1].t + 32} == {UNKNOWN_ZONE}
    assert not graph.status().warnings


def test_a_replay_says_of_a_silence_what_a_node_with_a_clock_said():
    _, _, day, _ = home()
    scans = day[(day.t < 20) | ((day.t > 90) & (day.t < 100))].reported("espresense").scans()
    ticks = [Tick(t, "tag") for t in np.arange(22.0, 90.0)]
    told = []
    for values in (scans, sorted(scans + ticks, key=lambda value: value.t)):
        outputs = pipeline(site_of("espresense")).process(values)
        zones = [output for output in outputs if type(output) is ZoneEstimate]
        assert (np.diff([zone.t for zone in zones]) > 0).all()
        told.append(next(zone.t for zone in zones if zone.t > 20 and zone.zone == UNKNOWN_ZONE))
    assert told[0] == pytest.approx(told[1], abs=1.1)


def test_fit_says_when_the_survey_is_too_short_to_tell():
    assert "too short to tell" in describe(site_of("espresense"))


def test_fit_promises_nothing_of_a_survey_that_never_went_through_a_door():
    made = Home(0, floors=1, receivers=4)
    twice = Packets.joined([made.survey(), made.survey(began=9000.0)])
    assert "it has few walks from room to room" in describe(fitted(twice.reported("gateway")))


def test_fit_promises_what_later_use_gives_if_the_survey_was_like_it():
    made = Home(1, floors=1, receivers=4)
    site = fitted(made.day(6000.0)[0].reported("gateway"))
    text, (day, truth) = describe(site), made.day(6000.0)
    right = np.mean(followed(site, day.reported("gateway"), truth)[0] == truth["zone"])
    promised = re.search(r"Expected in use.*\n  right room: (\d+)%", text)[1]
    assert int(promised) == pytest.approx(100 * right, abs=5)
    assert "Survey more in 'hall0': it is taken for" in text


def test_a_site_of_an_earlier_release_gives_the_same_rooms():
    (_, _, day, truth), site = home(), site_of("gateway")
    unread = {"examples": np.arange(3), "rooms": np.zeros(3), "power": 2.0, "bandwidth": 0.1}
    earlier = replace(site, models={"room_model": unread})
    rooms = [followed(each, day.reported("gateway"), truth)[0] for each in (site, earlier)]
    assert (rooms[0] == rooms[1]).all()


def test_fixes_that_come_without_their_readings_are_followed_too():
    fixes = [Fix(t, None, None, "tag", zones=("b0",), zone_masses=(0.9,)) for t in range(1, 6)]
    assert pipeline(site_of("gateway")).process(fixes)[-1].zone == "b0"


def test_a_receiver_is_silent_only_once_it_has_missed_its_turn():
    turns = Turns(np.array([5.0, 5.0]), np.zeros(2))
    turns.step(0.0, np.array([0, 1]), np.array([-50.0, -60.0]))
    assert not turns.step(5.0, np.array([0]), np.array([-51.0])).missed.any()
    assert turns.levels.tolist() == [-51, -60]
    assert turns.step(10.0, np.array([0]), np.array([-52.0])).missed.tolist() == [0, 1]


def test_a_tag_that_advertises_less_often_than_the_surveys_is_not_missed_in_between():
    turns, none = Turns(np.ones(2), np.zeros(2)), np.zeros(0, int)
    for t in (0.0, 10.0, 20.0):
        turns.step(t, np.array([0, 1]), np.array([-50.0, -60.0]))
    assert not turns.step(29.0, none, none).missed.any()


def test_packets_count_for_no_more_by_coming_faster():
    def evidence(rate):
        turns, stamps = Turns(np.ones(1), np.zeros(1)), np.arange(0, 20, 1 / rate)
        return sum(turns.step(t, np.array([0]), np.array([-50.0])).freshness[0] for t in stamps)

    assert evidence(20) == pytest.approx(evidence(4), rel=0.05)


def test_waiting_in_a_doorway_settles():
    shares = np.random.default_rng(0).beta(2, 2, 600)
    choice = RoomChoice()
    rooms = np.array([choice.choose(t, np.array([p, 1 - p, 0])) for t, p in enumerate(shares)])
    assert changes(rooms) < changes(shares > 0.5) / 10
