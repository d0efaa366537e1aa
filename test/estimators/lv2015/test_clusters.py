from dataclasses import replace

import numpy as np
import pytest
from thesis_cases import coverage, errors, simulate

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, Fix, LocalFix, Pose
from wsn_localization.estimators.lv2015.clusters import ClusterParameters, head_weights, submap
from wsn_localization.io.profiles import load_settings
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import build_stage, stages_of

CORNER_HEADS = "a0, a3, a12, a15"


def build_heads(site):
    return [build_stage(spec, site, {}) for spec in stages_of("clusters", {})[:4]]


def exchange(heads, scan):
    """The fixes that follow from one scan."""
    outputs = [value for head in heads for value in head.process([scan])]
    reports = [value for value in outputs if type(value) is LocalFix]
    outputs += [value for head in heads for value in head.process(reports)]
    return [value for value in outputs if type(value) is Fix]


@pytest.mark.parametrize("parameters", [{"count": 4}, {"heads": CORNER_HEADS}])
def test_each_head_holds_its_own_quarter(parameters):
    _, site = simulate()
    for head in range(4):
        places = submap(site, head, ClusterParameters(**parameters)).survey.positions
        assert len(places) == 25
        assert (places // 50 == divmod(head, 2)).all()


def test_heads_of_unknown_position_take_the_places_that_hear_them_best():
    own = []
    for seed in range(4):
        site = replace(simulate(changes={"seed": seed})[1], anchor_positions={})
        own += list(submap(site, 0, ClusterParameters(heads=CORNER_HEADS)).survey.positions)
    # Noise may hand over a place on the border between two heads.
    assert np.mean(np.max(own, axis=1) < 50) > 0.95 and np.max(own) < 60
    with pytest.raises(InputError, match="never heard"):
        submap(site, 0, ClusterParameters(heads="a0,b1"))


def test_lambda_weights_do_not_underflow():
    assert head_weights(np.array([-900.0, -900 - np.log(3)])) == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("heads", ["", CORNER_HEADS])
def test_four_heads_come_within_15_percent_of_one(heads):
    settings = {**load_settings("thesis"), "clusters.heads": heads}
    totals = {}
    for seed in range(2):
        simulation, site = simulate(changes={"seed": seed})
        for method in ("clusters", "wknn-kalman"):
            values = Pipeline(site, method, settings).process(
                [simulation.start(), *simulation.inputs()]
            )
            assert [value.t for value in values if type(value) is Fix] == list(range(101))
            for kind in (Fix, Pose):
                error = errors(
                    simulation, [value for value in values if type(value) is kind]
                ).mean()
                totals[method, kind] = totals.get((method, kind), 0) + error
    assert all(
        totals["clusters", kind] < 1.15 * totals["wknn-kalman", kind] for kind in (Fix, Pose)
    )


def test_the_others_go_on_when_a_head_dies_and_take_it_back():
    simulation, site = simulate(changes={"imu": None, "run.duration": 14})
    scans, heads = list(simulation.inputs()), build_heads(site)
    before = [fix for scan in scans[:3] for fix in exchange(heads, scan)]
    during = [fix for scan in scans[3:7] for fix in exchange(heads[1:], scan)]
    assert heads[1].status().warnings == ["cluster head 0 is silent"]
    assert [fix.t for fix in before + during] == list(range(7))
    heads[0] = build_heads(site)[0]
    exchange(heads, scans[7])
    after = [fix for scan in scans[8:] for fix in exchange(heads, scan)]
    assert [fix.t for fix in after] == list(range(8, 15))
    assert errors(simulation, after).mean() < 4 < errors(simulation, during).mean()
    assert not heads[1].status().warnings


@pytest.mark.parametrize("dead", range(4))
def test_motion_carries_the_track_through_a_dead_heads_cluster(dead):
    simulation, site = simulate()
    pipeline = Pipeline(site, "clusters", load_settings("thesis"))
    del pipeline.specs[dead], pipeline.stages[dead]
    values = pipeline.process([simulation.start(), *simulation.inputs()])
    fixes, poses, boxes = ([v for v in values if type(v) is kind] for kind in (Fix, Pose, Box))
    assert errors(simulation, poses).mean() < 1.5 < 3 < errors(simulation, fixes).mean()
    assert coverage(simulation, boxes) > 0.95


def test_heads_whose_scans_are_out_of_step_still_agree():
    worst = []
    for seed in range(12):
        changes = {"seed": seed, "imu": None, "radio.rate": 2.5, "run.duration": 8}
        simulation, site = simulate(changes=changes)
        heads, fixes = build_heads(site), []
        for scan in simulation.inputs():
            for index, head in enumerate(heads):
                outputs = head.process([replace(scan, t=scan.t + 0.1 * index)])
                outputs += [value for other in heads for value in other.process(outputs[:1])]
                fixes += [value for value in outputs if type(value) is Fix]
        assert len(fixes) == 21
        worst.append(errors(simulation, fixes).max())
    assert np.mean(worst) < 8  # 7.1 m, and one run strays from that by 1.3 m


def test_the_heads_follow_a_recording_that_loops():
    simulation, site = simulate(changes={"imu": None, "run.duration": 9})
    scans, heads = list(simulation.inputs(1.0)), build_heads(site)
    first, second = ([fix for scan in scans for fix in exchange(heads, scan)] for _ in range(2))
    assert repr(second) == repr(first[2:])  # the intake believes a jump at its third stamp


def test_a_second_or_a_late_fix_does_not_reset_the_fusion():
    (spec,) = (spec for spec in stages_of("clusters", {}) if spec.node == "kalman_fusion")
    stage = build_stage(spec, simulate()[1], {})
    poses = stage.process([Fix(t, np.zeros(2), np.eye(2)) for t in (1.0, 2.0, 2.0, 1.5, 3.0)])
    assert [pose.t for pose in poses] == [1, 2, 3]
    assert stage.status().drops == {"fix already given by another head": 2}
