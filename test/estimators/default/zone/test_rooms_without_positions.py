"""Sites whose survey names rooms and has no positions."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import pipeline, track

from wsn_localization.core.estimates import UNKNOWN_ZONE, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.fitting.fit import fit_site
from wsn_localization.pipeline.locating import locate
from wsn_localization.site.survey import Survey

ROOMS = {"a": (0, 0), "b": (5, 0), "c": (0, 5), "d": (5, 5)}
ANCHORS = np.array([[1, 1], [8, 1], [1, 8], [8, 8], [4, 3], [6, 6], [3, 6]])


def scans_in(rooms, count=150, seed=0, noise=2.5):
    """Four square rooms, with 6 dB for each wall."""
    random, zones = np.random.default_rng(seed), np.repeat(list(rooms), count)
    points = np.array([ROOMS[zone] for zone in zones]) + random.uniform(0.3, 4.7, (len(zones), 2))
    walls = (points[:, None] // 5 != ANCHORS // 5).sum(axis=2)
    rssi = -40 - 20 * np.log10(1 + np.linalg.norm(points[:, None] - ANCHORS, axis=2)) - 6 * walls
    rssi += random.normal(0, noise, rssi.shape)
    return Survey.from_dense([f"r{k}" for k in range(len(ANCHORS))], rssi, zones=zones)


@cache
def site_of(rooms):
    return fit_site(scans_in(rooms))


def decided(site, scans):
    return np.array([estimate.zone.zone for estimate in locate(site, scans)])


def standing(room, seconds, target):
    scans = scans_in(room, seconds, 3)
    return [replace(scans.scan(k), t=k + 1.0, target=target) for k in range(seconds)]


def test_a_room_that_was_not_surveyed_is_unknown_and_the_others_are_not():
    scans = scans_in("abcd", seed=1)
    zones, there = decided(site_of("abc"), scans), scans.zones == "d"
    assert np.mean(zones[there] == UNKNOWN_ZONE) > 0.8
    assert np.mean((zones == scans.zones)[~there]) > 0.95
    followed = [estimate.zone.zone for estimate in track(standing("d", 30, ""), site_of("abc"))]
    assert followed.count(UNKNOWN_ZONE) > 26


@pytest.mark.parametrize("mishap", ["another receiver", "a dead anchor"])
def test_an_ordinary_mishap_does_not_make_every_room_unknown(mishap):
    scans = scans_in("abcd", seed=1)
    levels = scans.dense() - 6 * (mishap == "another receiver")
    levels[:, 4] = np.nan if mishap == "a dead anchor" else levels[:, 4]
    zones = decided(site_of("abcd"), Survey.from_dense(scans.anchors, levels))
    assert np.mean(zones == UNKNOWN_ZONE) < 0.25


def test_belief_and_plausibility_bracket_the_hit_rate_of_noisy_scans():
    site, scans = fit_site(scans_in("abcd", noise=9)), scans_in("abcd", seed=1, noise=9)
    zones = [estimate.zone for estimate in locate(site, scans)]
    named = np.array([zone.zone != UNKNOWN_ZONE for zone in zones])
    hits = [zone.zone for zone in zones] == scans.zones
    belief, plausibility, conflict = np.transpose(
        [(z.beliefs[0], z.plausibilities[0], z.conflict) for z in zones]
    )[:, named]
    assert belief.mean() < hits[named].mean() < plausibility.mean() + 0.01
    assert conflict[~hits[named]].mean() > conflict[hits[named]].mean()


def test_a_silent_tag_ends_as_unknown_while_another_goes_on():
    scans = sorted(standing("a", 10, "dies") + standing("b", 60, "lives"), key=lambda s: s.t)
    last = {e.target: e.zone for e in track(scans, site_of("abcd"), "tag")}
    assert (last["dies"].zone, last["lives"].zone) == (UNKNOWN_ZONE, "b")
    assert last["dies"].t == pytest.approx(40, abs=0.1)


def test_a_silence_that_the_clock_told_first_keeps_the_stamps_increasing():
    values = [*standing("a", 10, "dies"), *standing("b", 60, "lives"), Tick(40.5, "dies")]
    graph = pipeline(site_of("abcd"), "tag")
    outputs = [o for v in sorted(values, key=lambda v: v.t) for o in graph.process([v])]
    zones = [o for o in outputs if type(o) is ZoneEstimate and o.target == "dies"]
    assert zones[-1].zone == UNKNOWN_ZONE
    assert (np.diff([zone.t for zone in zones]) > 0).all()


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_survey_of_a_few_scans_still_names_its_rooms(count):
    survey = scans_in("ad", count)
    assert (decided(fit_site(survey), survey) == survey.zones).all()
