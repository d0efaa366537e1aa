from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from thesis_cases import coverage, errors, simulate, track

from wsn_localization.core.errors import InputError
from wsn_localization.estimators.lv2015.range_bounds import (
    RangeModel,
    RangeStage,
    SetInversionParameters,
)
from wsn_localization.estimators.lv2015.set_inversion import contract, invert
from wsn_localization.models.intervals import Interval

quick = settings(derandomize=True, max_examples=40, deadline=None)


def problem(seed, dimensions, outliers, slack):
    """With no slack the truth is on the very edge of every sound range."""
    rng = np.random.default_rng(seed)
    anchors, truth = rng.uniform(0, 20, (6, dimensions)), rng.uniform(0, 20, dimensions)
    exact = (Interval.of(truth) - anchors).square().sum(axis=1).sqrt()
    low, high = exact.low - slack * rng.random(6), exact.high + slack * rng.random(6)
    low[:outliers] = rng.uniform(0, 40, outliers)
    high[:outliers] = low[:outliers] + 1
    return anchors, truth, Interval(np.maximum(low, 0), high)


def prior(dimensions):
    return Interval(np.zeros(dimensions), np.full(dimensions, 20.0))


@quick
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(0, 2), st.sampled_from([0, 0.3, 3]))
def test_the_paving_holds_the_truth_whenever_the_bounds_hold(seed, dimensions, outliers, slack):
    anchors, truth, ranges = problem(seed, dimensions, outliers, slack)
    paving = invert(prior(dimensions), anchors, ranges, outliers, 1.0)
    assert paving.boxes.contains(truth).all(axis=1).any()
    inner = paving.boxes[paving.inside]
    for points in (inner.low, inner.centre, inner.high):
        broken = ~ranges.contains(np.linalg.norm(points[:, None] - anchors, axis=2))
        assert (broken.sum(axis=1) <= outliers).all()


@quick
@given(st.integers(0, 10**6), st.integers(2, 3))
def test_the_contractor_loses_no_solution(seed, dimensions):
    anchors, truth, ranges = problem(seed, dimensions, 0, 0)
    box = prior(dimensions)[None]
    narrowed, _ = contract(box, anchors, ranges)
    assert narrowed.contains(truth).all()
    assert box.contains(narrowed).all()


def test_the_paving_of_a_ring_has_its_area():
    ring = Interval(np.array([3.0]), np.array([5.0]))
    paving = invert(prior(2), np.array([[10.0, 10.0]]), ring, 0, 0.05)
    areas = paving.boxes.width.prod(axis=1)
    assert 0.95 * 16 * np.pi < areas[paving.inside].sum() < 16 * np.pi < areas.sum()
    assert areas.sum() < 1.05 * 16 * np.pi
    assert paving.hull().width == pytest.approx([10, 10])


@pytest.mark.parametrize("scenario", ["set-inversion", "volume"])
def test_the_method_follows_a_run(scenario):
    simulation, site = simulate(scenario, {"run.duration": 8})
    rows = track(simulation, site, "set-inversion")
    assert coverage(simulation, [row.box for row in rows]) > 0.85
    assert errors(simulation, [row.pose for row in rows]).mean() < 2
    assert all(row.zone.candidates for row in rows)


def test_more_outliers_than_allowed_are_survived_and_counted():
    simulation, site = simulate(changes={"imu": None})
    scan = next(simulation.inputs())
    scan.rssi[-3:] += 30
    stage = RangeStage(site, SetInversionParameters())
    assert errors(simulation, stage.process([scan]))[0] < 3
    assert stage.status().facts["scans with more outliers than allowed"] == "1"


def test_the_model_is_fitted_and_needs_anchor_positions():
    _, site = simulate()
    assert RangeModel.fit(site).slope == pytest.approx(-40, rel=0.02)
    with pytest.raises(InputError, match="--anchors"):
        RangeModel.fit(replace(site, anchor_positions={}))
