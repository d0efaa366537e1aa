"""What every method must do. A new one is tested as soon as it is in the registry."""

from functools import cache

import numpy as np
import pytest
from tracker_cases import errors, simulate, site_of

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan, Tick
from wsn_localization.pipeline.learning import unsurveyed_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import DEFAULT_METHOD, METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)
SIMULATION = simulate("building", {"run.duration": 12, "radio.rate": 1, "odometry": {"rate": 5}})
INPUTS = [SIMULATION.start(), *SIMULATION.inputs()]


def pipeline(method):
    return Pipeline(site_of("building"), method, {"set_inversion.resolution": 2.0})


def poses(outputs):
    return [output for output in outputs if type(output) is Pose]


@cache
def outputs_of(method):
    return pipeline(method).process(INPUTS)


def assert_same_track(outputs, method):
    ours, usual = ([(p.t, *p.position) for p in poses(o)] for o in (outputs, outputs_of(method)))
    np.testing.assert_allclose(ours, usual, atol=1e-3)


def test_it_gives_the_declared_outputs_with_valid_poses_in_time_order(method):
    declared = {kind for spec in pipeline(method).specs for kind in spec.outputs}
    found = poses(outputs_of(method))
    assert set(map(type, outputs_of(method))) <= declared
    assert len(found) >= 12 and (np.diff([pose.t for pose in found]) > 0).all()
    assert (np.linalg.eigvalsh([pose.covariance for pose in found]) > 0).all()
    # Ten anchors are too few for some methods, but then their covariance must say so.
    deviation = np.sqrt(np.mean([pose.covariance.trace() for pose in found]))
    assert errors(SIMULATION, found).mean() < max(1.5 * deviation, 1.5)


def test_the_track_does_not_depend_on_how_the_input_is_cut(method):
    stages = pipeline(method)
    assert_same_track([output for value in INPUTS for output in stages.process([value])], method)


def test_broken_scans_are_counted_and_change_nothing(method):
    stages, middle = pipeline(method), len(INPUTS) // 2
    t = INPUTS[middle].t
    broken = [Scan(t, ("a0", "a1"), np.array([np.nan, np.inf])), Scan(t, ("a0",), np.empty(0))]
    assert_same_track(stages.process([*INPUTS[:middle], *broken, *INPUTS[middle:]]), method)
    assert stages.status().drops.total() >= len(broken)


def test_a_tick_changes_no_state(method):
    stages, middle = pipeline(method), len(INPUTS) // 2
    before = stages.process(INPUTS[:middle])
    stages.process([Tick(INPUTS[middle - 1].t + 0.01)])
    assert_same_track(before + stages.process(INPUTS[middle:]), method)


def test_a_site_with_no_survey_is_refused_by_the_methods_that_need_one(method):
    site = unsurveyed_site(SIMULATION.anchor_positions)
    if method == "binary":
        assert poses(Pipeline(site, method).process(INPUTS))
    elif method != DEFAULT_METHOD:  # which takes ranges there, and has its own tests for that
        with pytest.raises(InputError, match="needs a survey of RSSI"):
            Pipeline(site, method)
