"""DD-VF, the known-model filter, and the handover between leaders."""

from dataclasses import replace

import numpy as np
import pytest
from tracker_cases import errors, poses_of, share_in_ellipse, simulate, site_of

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Handover, Pose
from wsn_localization.core.inputs import Start
from wsn_localization.estimators.ddvf.matrix_regression import regress
from wsn_localization.estimators.ddvf.parameters import VariationalParameters
from wsn_localization.estimators.ddvf.variational import Gaussian, select_and_observe, update
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import build_stage
from wsn_localization.pipeline.trackers import VARIATIONAL
from wsn_localization.reproductions import variational as experiment

SIMULATION = simulate("variational", {"run.duration": 60})
VALUES = list(SIMULATION.inputs())
SCANS = [scan for scan in VALUES if not scan.target]


def leader(pattern="*"):
    return build_stage(VARIATIONAL, site_of("variational"), {"variational.leads_for": pattern})


def test_the_regression_solves_equation_7_centred_on_its_answer():
    rng = np.random.default_rng(0)
    places, heard = rng.normal(50, 5, (6, 2)), rng.random(6)
    kernel = np.eye(6) + 0.1
    centred = places - regress(places, kernel, heard, 0.1)[0]
    statistic = centred @ centred.T @ np.linalg.solve(kernel + 0.1 * np.eye(6), heard)
    assert np.linalg.lstsq(centred, statistic, rcond=None)[0] == pytest.approx([0, 0], abs=1e-9)


def test_the_update_is_the_fixed_point_of_equation_12():
    prior = Gaussian(np.zeros(2), np.diag([2.0, 1.0]))
    seen = Gaussian(np.array([1.0, -2.0]), np.array([[0.5, 0.1], [0.1, 0.3]]))
    information, walk = np.linalg.inv(seen.covariance), np.linalg.inv(prior.covariance)
    precision, mu = np.eye(2), prior.mean
    for _ in range(2000):
        x_spread, mu_spread = (np.linalg.inv(own + precision) for own in (information, walk))
        x = x_spread @ (information @ seen.mean + precision @ mu)
        mu = mu_spread @ (precision @ x + walk @ prior.mean)
        precision = 2 * np.linalg.inv(
            np.outer(x - mu, x - mu) + x_spread + mu_spread + np.eye(2) / 10
        )
    position, mean = update(prior, seen, VariationalParameters())
    assert [*position.mean, *mean.mean] == pytest.approx([*x, *mu], abs=0.03)


def test_the_wishart_precision_follows_a_jump_that_a_kalman_filter_would_halve():
    position, _ = update(
        Gaussian(np.zeros(2), np.eye(2)),
        Gaussian(np.array([40.0, 0]), np.eye(2)),
        VariationalParameters(),
    )
    assert position.mean[0] > 39


@pytest.mark.parametrize(("loudest", "expected"), [(6, [4, 5, 6]), (15, [14, 15, 16])])
def test_the_sensors_near_the_prediction_are_chosen_unless_the_target_jumped(loudest, expected):
    sensors, chosen = np.column_stack([np.arange(20.0), np.zeros(20)]), []

    def observe(active):
        chosen.append(active.tolist())
        return Gaussian(sensors[active].mean(axis=0), np.eye(2))

    strength = -np.abs(np.arange(20.0) - loudest)
    select_and_observe(sensors, strength, Gaussian(sensors[5], np.eye(2)), 3, observe)
    assert chosen == [expected]


@pytest.mark.parametrize("method", [experiment.DATA_DRIVEN, experiment.KNOWN_MODEL])
def test_the_published_error_is_reached_through_the_jump(method):
    rngs = map(np.random.default_rng, range(6))
    tracks = [experiment.track(rng, experiment.NOISES[0], method) for rng in rngs]
    places = np.array([[step.mean for step in track] for track in tracks])
    squared = ((places - experiment.trajectory()) ** 2).sum(axis=2)
    assert squared.mean() <= 0.29 and squared[:, 100].max() < 4


@pytest.mark.parametrize(
    ("values", "model", "source"),
    [
        (VALUES, "links", "RSSI between anchors"),
        (SCANS, "links", "the radio map at the anchors"),
        (VALUES, "map", "the radio map"),
    ],
)
def test_it_tracks_on_dbm(values, model, source):
    pipeline = Pipeline(site_of("variational"), "variational", {"variational.model": model})
    poses = [value for value in pipeline.process(values) if type(value) is Pose]
    assert len(poses) == len(SCANS) and pipeline.status().facts["likelihood from"] == source
    assert errors(SIMULATION, poses).mean() < 1.2
    assert share_in_ellipse(SIMULATION, poses) > 0.88


def test_links_make_it_blind_to_a_change_of_the_radio_model():
    changed = simulate("variational", {"run.duration": 60, "radio.power": -30, "radio.exponent": 4})
    poses = poses_of(site_of("variational"), "variational", changed.inputs())
    assert errors(changed, poses).mean() < 1.2


def test_two_leaders_that_share_only_handovers_equal_one():
    leaders, poses, counts = [leader("*[02468]"), leader("*[13579]")], [], [0, 0]
    for value in VALUES:
        for index, outputs in enumerate([stage.process([value]) for stage in leaders]):
            if outputs:
                pose, handover = outputs
                leaders[1 - index].process([handover])
                poses.append(pose)
                counts[index] += 1
    alone = poses_of(site_of("variational"), "variational", VALUES)
    assert min(counts) > 5
    assert np.allclose([p.position for p in poses], [p.position for p in alone])


def test_a_leader_takes_over_from_one_that_is_gone():
    stage = leader("a*")
    stage.process([Handover(SCANS[0].t, "gone", np.array([10.0, 10.0]), np.eye(2))])
    times = [value.t for value in stage.process(SCANS[1:10]) if type(value) is Pose]
    assert times == [scan.t for scan in SCANS[6:10]]


def test_a_broken_handover_is_counted_and_an_echo_does_not_undo_a_start():
    stage = leader()
    _, echo = stage.process(SCANS[:1])
    broken = replace(echo, t=echo.t + 0.5, covariance=np.full((2, 2), np.nan))
    stage.process([Start(echo.t, np.array([30.0, 30.0])), echo, broken])
    pose, _ = stage.process([replace(SCANS[0], t=echo.t + 1)])  # cached, so it says nothing
    assert pose.position == pytest.approx([30, 30])
    assert stage.status().drops["handover is not a Gaussian in the plane"] == 1


def test_a_bag_that_loops_gives_the_same_track_again():
    poses = poses_of(site_of("variational"), "variational", SCANS[:20] * 2)
    assert poses[-1].t == SCANS[19].t
    assert poses[-1].position == pytest.approx(poses[19].position, abs=0.01)


@pytest.mark.parametrize("method", ["variational", "binary"])
def test_a_site_without_anchor_positions_is_refused(method):
    with pytest.raises(InputError, match="--anchors"):
        Pipeline(replace(site_of("variational"), anchor_positions={}), method)


def test_a_handover_that_arrives_after_the_next_scan_loses_nothing():
    stages, stamps, under_way = [leader("*[02468]"), leader("*[13579]")], [], []
    for value in VALUES:
        outputs = [output for stage in stages for output in stage.process([value])]
        if not value.target:
            for handover in under_way:
                outputs += [output for stage in stages for output in stage.process([handover])]
            under_way = [output for output in outputs if hasattr(output, "leader")]
            stamps += [handover.t for handover in under_way]
    assert stamps == [scan.t for scan in SCANS]
