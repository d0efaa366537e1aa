"""What goes wrong in the field, through all the default method's stages."""

import math
from dataclasses import replace

import numpy as np
import pytest
from auto_cases import (
    RSSI_ONLY,
    figures,
    pipeline,
    poses_of,
    positions,
    scans_at,
    simulate,
    site_of,
    track,
)

from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Pose, ZoneEstimate
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Tick
from wsn_localization.pipeline.tracking import follow

ROOM = (5.0, 3.0)


def scans(seconds=40, **changes):
    return list(simulate(seconds=seconds, **RSSI_ONLY, **changes).inputs(1000.0))


def one_by_one(graph, values):
    return [output for value in values for output in graph.process([value])]


def delayed_scans(values, delay):
    return sorted(values, key=lambda value: value.t + delay * (type(value) is Scan))


def test_a_scan_that_arrives_2_s_late_gives_the_result_in_order():
    values = list(simulate(seconds=15, imu=None).inputs())
    expected = poses_of(one_by_one(pipeline(), values))[-1]
    late = poses_of(one_by_one(pipeline(), delayed_scans(values, 2.0)))
    np.testing.assert_array_equal(late[-1].position, expected.position)
    assert (np.diff([pose.t for pose in late]) > 0).all()


def test_a_scan_past_the_stated_lag_is_counted():
    graph = pipeline()
    one_by_one(graph, delayed_scans(simulate(seconds=15, imu=None).inputs(), 5.0))
    assert graph.status().drops["later than max_lag"] > 15


@pytest.mark.parametrize("target", ["", "tag"])
def test_bad_stamps_are_named_and_output_stamps_still_increase(target):
    values = [replace(scan, target=target) for scan in scans()]
    for index, t in {10: 0.0, 20: values[19].t, 30: 1.8e9}.items():
        values[index] = replace(values[index], t=t)
    graph = pipeline()
    stamps = [pose.t for pose in poses_of(one_by_one(graph, values))]
    assert len(stamps) == len(values) - 3
    assert (np.diff(stamps) > 0).all()
    assert set(graph.status().drops) == {
        "stamp of zero",
        "repeated stamp",
        "stamp from another clock",
    }


@pytest.mark.parametrize("target", ["", "tag"])
def test_a_recording_that_loops_is_followed_again(target):
    simulation = simulate(seconds=40, **RSSI_ONLY)
    lap = [replace(scan, target=target) for scan in simulation.inputs()]
    estimates = track(lap * 2)
    again = [replace(e, target="") for e in estimates[len(lap) :]]
    assert len(again) >= len(lap) - 3
    assert figures(again, simulation)["mean_m"] < 1


def test_broken_input_is_counted_and_changes_nothing():
    clean = list(simulate(seconds=10).inputs())
    scan = next(value for value in clean if type(value) is Scan)
    t, nan = clean[500].t, math.nan
    broken = [
        replace(scan, t=t, rssi=scan.rssi * nan),
        replace(scan, t=t, age=scan.rssi * math.inf),
        replace(scan, t=nan),
        replace(scan, t=t, rssi=scan.rssi[:-1]),
        Scan(t, (), np.zeros(0)),
        ImuSample(t, (0, nan, 9.8), (0, 0, 0)),
        ImuSample(t, (0, 0, 9.8), (0, 0, 0), (math.inf, 0, 0, 1)),
        OdometrySample(t, 0, 0, nan),
    ]
    graph = pipeline()
    found = poses_of(one_by_one(graph, clean[:500] + broken + clean[500:]))[-1]
    np.testing.assert_array_equal(found.position, track(clean)[-1].pose.position)
    assert graph.status().drops == {"not finite": 6, "arrays of unequal length": 1, "empty scan": 1}


@pytest.mark.parametrize("no_value", [127, 100, 0])
def test_a_drivers_no_value_is_not_heard(no_value):
    marked = [replace(scan, rssi=np.r_[no_value, scan.rssi[1:]]) for scan in scans(10)]
    without = [replace(scan, anchors=scan.anchors[1:], rssi=scan.rssi[1:]) for scan in scans(10)]
    np.testing.assert_array_equal(positions(track(marked)), positions(track(without)))


def test_one_address_in_two_spellings_is_one_anchor():
    from wsn_localization.core.names import canonical_anchor

    site = site_of()
    address = {name: f"AA:BB:CC:00:00:{i:02X}" for i, name in enumerate(site.survey.anchors)}
    names = tuple(map(canonical_anchor, address.values()))
    renamed = replace(site, survey=replace(site.survey, anchors=names), anchor_positions={})
    spellings = (str, lambda name: name.lower().replace(":", "-"))
    values = [
        replace(scan, anchors=tuple(spellings[index % 2](address[a]) for a in scan.anchors))
        for index, scan in enumerate(scans(10))
    ]
    np.testing.assert_array_equal(positions(track(values, renamed)), positions(track(scans(10))))


def test_unknown_anchors_change_nothing():
    crowded = [
        Scan(scan.t, (*scan.anchors, f"phone{index}"), np.r_[scan.rssi, -40])
        for index, scan in enumerate(scans(10))
    ]
    np.testing.assert_array_equal(positions(track(crowded)), positions(track(scans(10))))


def test_an_anchor_that_dies_is_named_and_tracking_goes_on():
    simulation, graph = simulate(seconds=120, **RSSI_ONLY), pipeline()
    values = [
        Scan(s.t, tuple(a for a in s.anchors if a != "a1"), s.rssi[np.array(s.anchors) != "a1"])
        for s in simulation.inputs()
    ]
    assert figures(list(follow(graph, values)), simulation)["mean_m"] < 1
    assert graph.status().warnings == ["silent anchors: a1"]


def test_an_anchor_that_was_moved_is_named_and_tracking_goes_on():
    anchors = [list(anchor) for anchor in simulate().scenario.anchors]
    anchors[0][:2] = [21, 12]
    simulation, graph = simulate(seconds=130, anchors=anchors, **RSSI_ONLY), pipeline()
    assert figures(list(follow(graph, simulation.inputs())), simulation)["mean_m"] < 1.1
    assert graph.status().warnings == ["anchors that disagree with the map: a0"]


def test_a_clean_run_raises_no_warning():
    graph = pipeline()
    graph.process(scans(140))
    assert not graph.status().warnings


@pytest.mark.parametrize("offset", [-8, -2, 6])
def test_another_receiver_is_nearly_as_accurate(offset):
    clean, other = (simulate(seconds=120, radio__offset=db, **RSSI_ONLY) for db in (0, offset))
    errors = [figures(track(run.inputs()), run)["mean_m"] for run in (clean, other)]
    assert errors[1] < 1.15 * errors[0]


@pytest.mark.parametrize("target", ["", "tag"])
def test_a_cached_scan_is_marked_stale_and_adds_no_certainty(target):
    (scan,) = scans_at(ROOM, [1.0])
    outputs = pipeline().process([replace(scan, t=1 + i / 10, target=target) for i in range(100)])
    assert [output.stale for output in outputs if type(output) is Fix] == [False] + [True] * 99
    spreads = [np.trace(pose.covariance) for pose in poses_of(outputs)]
    assert min(spreads) >= 0.99 * spreads[0]


def test_without_scans_uncertainty_grows_and_the_zone_becomes_unknown():
    graph = pipeline()
    room = track(before := scans_at(ROOM, range(1, 10)))[-1].zone.zone
    outputs = graph.process([*before, *(Tick(float(t)) for t in range(10, 100))])
    spreads = [np.trace(o.covariance) for o in outputs if type(o) is Pose and o.t >= 10]
    zones = [o.zone for o in outputs if type(o) is ZoneEstimate and o.t >= 10]
    assert (np.diff(spreads) > 0).all()
    assert list(dict.fromkeys(zones)) == [room, UNKNOWN_ZONE]
    assert zones[-1] == UNKNOWN_ZONE


@pytest.mark.parametrize("target", ["", "tag"])
def test_waiting_in_a_doorway_switches_seldom_and_both_zones_carry_mass(target):
    switches, flaps, masses = [], [], []
    for seed in range(3):
        waiting = scans_at((6.0, 6.0), np.arange(1, 300), noise=4.0, seed=seed)
        zones = [estimate.zone for estimate in track([replace(s, target=target) for s in waiting])]
        decided = np.array([zone.zone for zone in zones])
        best = np.array([zone.candidates[0] for zone in zones])
        switches.append(np.count_nonzero(decided[1:] != decided[:-1]))
        flaps.append(np.count_nonzero(best[1:] != best[:-1]))
        masses += [zone.masses[1] for zone in zones]
    assert max(switches) <= 10
    assert sum(switches) < sum(flaps) / 4
    assert np.median(masses) > 0.15


@pytest.mark.parametrize("motion", [RSSI_ONLY, {"odometry": None}, {"imu": None}])
def test_a_target_that_is_carried_off_is_found_within_10_scans(motion):
    simulation = simulate(seconds=50, run__jump_at=40, run__jump_ahead=75, **motion)
    before, after, then = (pose.position for pose in simulation.poses_at([39.9, 40.1, 45.0]))
    assert np.linalg.norm(after - before) > 14
    estimate = [estimate for estimate in track(simulation.inputs()) if estimate.t <= 45][-1]
    assert np.linalg.norm(estimate.pose.position - then) < 2
    assert ((estimate.box.bounds.low <= then) & (then <= estimate.box.bounds.high)).all()


def test_a_robot_parked_for_an_hour_does_not_grow_sure_of_a_lasting_error():
    driven = list(simulate(seconds=30, imu=None).inputs())
    last = [value for value in driven if type(value) is OdometrySample][-1]
    here = simulate().poses_at([30.0])[0].position
    misleading = scans_at(here + np.array([0.5, 0.0]), np.arange(31.0, 3600, 2))
    parked = [value for scan in misleading for value in (replace(last, t=scan.t), scan)]
    box = track(driven + parked)[-1].box.bounds
    assert ((box.low <= here) & (here <= box.high)).all()
