"""Beliefs and "unknown" on a site with coordinates."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, pipeline, scans_at, simulate, site_of, track

from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Hypotheses, Mixture, Pose
from wsn_localization.core.inputs import Scan, Tick
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.zone.decisions import DecisionParameters
from wsn_localization.estimators.default.zone.stage import ZoningStage
from wsn_localization.fitting.fit import fit_site
from wsn_localization.pipeline.learning import unsurveyed_site
from wsn_localization.pipeline.locating import locate
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone, zone_indices

OFFICE, LAB, STORE = np.array([[4.0, 3.0], [12.5, 3.0], [20.5, 3.0]])
NARROW = 0.1 * np.eye(2)


def stage(site=None, **parameters):
    return ZoningStage(site or site_of(), DecisionParameters(**parameters), TargetParameters())


def rooms_at(simulation, times):
    points = np.array([pose.position for pose in simulation.poses_at(times)])
    return np.array([zone.name for zone in simulation.zones])[
        zone_indices(simulation.zones, points)
    ]


@cache
def site_without(room):
    site = site_of()
    survey = site.survey.subset(site.survey_zones != room)
    return fit_site(survey, site.anchor_positions, site.zones, site.free_space)


@pytest.mark.parametrize("is_tracked", [True, False])
def test_belief_and_plausibility_bracket_the_hit_rate_and_conflict_warns(is_tracked):
    simulation = simulate(seconds=280, radio__noise=4, **RSSI_ONLY)
    scans, anchors = list(simulation.inputs()), site_of().survey.anchors
    if is_tracked:
        estimates = track([replace(scan, target="tag") for scan in scans], profile="tag")
    else:
        levels = [dict(zip(scan.anchors, scan.rssi, strict=True)) for scan in scans]
        table = np.array([[heard.get(name, np.nan) for name in anchors] for heard in levels])
        estimates = locate(site_of(), Survey.from_dense(anchors, table))
    zones = [estimate.zone for estimate in estimates]
    hits = [zone.candidates[0] for zone in zones] == rooms_at(simulation, [s.t for s in scans])
    belief, plausibility = np.mean([(z.beliefs[0], z.plausibilities[0]) for z in zones], axis=0)
    assert belief < hits.mean() < plausibility + 0.01
    assert 0.01 < plausibility - belief < 0.25
    conflict = np.array([zone.conflict for zone in zones])
    assert conflict[~hits].mean() > conflict[hits].mean() + 0.15


def test_scans_from_another_room_raise_conflict_and_that_room_s_plausibility():
    agreed, disputed = (
        stage().process([Fix(1.0, fix, NARROW), Pose(1.0, OFFICE, NARROW)])[0]
        for fix in (OFFICE, STORE)
    )
    assert (agreed.conflict, agreed.candidates) == (0, ("office",))
    assert (disputed.zone, disputed.candidates) == ("office", ("office", "store"))
    assert disputed.conflict > 0.3
    assert disputed.beliefs[0] < agreed.beliefs[0] - 0.3
    assert disputed.beliefs[1] == 0
    assert disputed.plausibilities[1] > 0.3


def test_the_first_scan_after_a_jump_is_in_full_conflict_with_the_track():
    settled = [kind(t, OFFICE, NARROW) for t in np.arange(0, 10, 0.2) for kind in (Fix, Pose)]
    jump = [Fix(10.0, STORE, NARROW), Pose(10.0, OFFICE, NARROW)]
    *_, before, after = stage().process([*settled, *jump])
    assert (before.conflict, after.conflict) == pytest.approx((0, 1))
    assert (before.beliefs[0], after.beliefs[0]) == pytest.approx((0.99, 0))


def test_two_modes_put_no_mass_on_the_room_between_them():
    modes = Mixture(np.array([0.6, 0.4]), np.array([OFFICE, STORE]), np.array([NARROW, NARROW]))
    pose = Pose(1.0, modes.weights @ modes.means, np.diag([65.0, 0.1]))
    fresh, old = stage().process([Hypotheses(1.0, modes), pose, replace(pose, t=9.0)])
    assert fresh.candidates == ("office", "store")
    assert fresh.beliefs == pytest.approx((0.6, 0.4), abs=0.03)
    assert "lab" in old.candidates


@pytest.mark.parametrize("room", ["lab", "store"])
def test_a_room_with_a_polygon_and_no_survey_is_unknown_and_not_its_neighbour(room):
    simulation = simulate(seconds=140, **RSSI_ONLY)
    estimates = track(simulation.inputs(), site_without(room), "tag")
    zones = np.array([estimate.zone.zone for estimate in estimates])
    truth = rooms_at(simulation, [estimate.t for estimate in estimates])
    assert np.mean(zones[truth == room] == UNKNOWN_ZONE) > 0.8
    assert np.mean((zones == truth)[truth != room]) > 0.85


def test_a_pose_that_no_scan_placed_may_be_in_a_room_with_no_survey():
    for site in (site_without("lab"), unsurveyed_site({}, site_of().zones)):
        assert stage(site).process([Pose(1.0, LAB, NARROW)])[0].zone == "lab"


def test_a_small_zone_between_survey_points_is_still_named():
    from shapely.geometry import box

    site = site_of()
    corner = site.survey.positions[np.linalg.norm(site.survey.positions - LAB, axis=1).argmin()]
    desk = Zone("desk", box(*(corner + 0.1), *(corner + 0.9)))
    values = [Fix(1.0, corner + 0.5, NARROW), Pose(1.0, corner + 0.5, NARROW / 10)]
    assert stage(replace(site, zones=(desk, *site.zones))).process(values)[0].zone == "desk"


def test_the_zone_is_unknown_after_the_stated_time_without_a_scan():
    values = [
        v for v in simulate(seconds=22, imu=None).inputs() if type(v) is not Scan or v.t <= 10
    ]
    estimates = track(values, zone__unknown_after=5.0)
    assert {e.zone.zone == UNKNOWN_ZONE for e in estimates if 5 < e.t < 14.4} == {False}
    assert {e.zone.zone for e in estimates if e.t > 15.1} == {UNKNOWN_ZONE}


def test_a_tick_tells_once_that_a_silent_tag_is_in_no_known_room():
    graph = pipeline(profile="tag", zone__unknown_after=5.0)
    scans = [replace(scan, target="tag") for scan in scans_at(OFFICE, range(1, 6))]
    assert graph.process(scans)[-1].zone == "office"
    told = graph.stages[-1].process([Tick(t, "tag") for t in (9.0, 11.0, 12.0)])
    assert [(zone.t, zone.zone) for zone in told] == [(11.0, UNKNOWN_ZONE)]
    late = graph.stages[-1].process([Pose(10.9, OFFICE, NARROW, "tag", lost=True)])
    assert late[0].t > 11.0


def test_zones_do_not_depend_on_the_batches():
    outputs = pipeline().process(list(simulate(seconds=15, **RSSI_ONLY).inputs()))
    values = sorted((o for o in outputs if type(o) in (Fix, Hypotheses, Pose)), key=lambda o: o.t)
    singly = stage()
    for whole, alone in zip(
        stage().process(values), (z for v in values for z in singly.process([v])), strict=True
    ):
        assert (whole.zone, whole.candidates) == (alone.zone, alone.candidates)
        assert whole.plausibilities == pytest.approx(alone.plausibilities)


def test_a_fix_that_makes_no_sense_harms_no_other_target():
    broken = Fix(1.0, LAB, -NARROW, "bad", zones=(UNKNOWN_ZONE,), zone_masses=(np.nan,))
    poses = [Pose(1.0, LAB, NARROW, "bad"), Pose(1.0, OFFICE, NARROW, "good")]
    zones = stage().process([broken, *poses])
    assert [(zone.zone, zone.conflict) for zone in zones] == [("lab", 0), ("office", 0)]
