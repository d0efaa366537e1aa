"""The magnetic field helps where it matches its map, and does no harm where it doesn't."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import simulate
from mishap_cases import assert_honest, during, error, follow
from simulated_walks import walked

from wsn_localization import MagneticField, Scan
from wsn_localization.fitting.walks.fit import fit_walks
from wsn_localization.fitting.walks.premises import Premises

# Each figure is a mean over these walks, which still differs by chance by about this factor.
RUNS = range(3)
CHANCE = 1.1


@cache
def site():
    return fit_walks(walked().marked(8), Premises()).site


@cache
def walk(run):
    return simulate("walks", 70, run__number=run)


@cache
def inputs(run, scan_period):
    values = walk(run).inputs()
    return [v for v in values if type(v) is not Scan or round(v.t) % scan_period == 0]


def tracked(values):
    return during(follow(values, site(), "pedestrian", fusion__particles=1000)[0], 5)


@cache
def error_without_the_field(scan_period):
    blind = ([v for v in inputs(run, scan_period) if type(v) is not MagneticField] for run in RUNS)
    return np.mean([error(tracked(values), walk(run)) for run, values in enumerate(blind)])


def error_when_disturbed(microtesla, scan_period):
    def changed(value):
        if type(value) is not MagneticField:
            return value
        return replace(value, field=tuple(value.field + 1e-6 * microtesla(value.t)))

    errors = []
    for run in RUNS:
        estimates = tracked(map(changed, inputs(run, scan_period)))
        assert_honest(estimates, walk(run))
        errors.append(error(estimates, walk(run)))
    return np.mean(errors)


@pytest.mark.parametrize("hard_iron", [(0, 0, 0), (40, -25, 60)])
def test_the_field_helps_between_rare_scans_whatever_the_hard_iron(hard_iron):
    """A scan each second already places the walker as well as the maps' own walks are placed."""
    found = error_when_disturbed(lambda t: np.array(hard_iron), scan_period=5)
    assert found < error_without_the_field(scan_period=5)


@pytest.mark.parametrize(
    "microtesla",
    [
        pytest.param(lambda t: np.zeros(3), id="nothing"),
        pytest.param(lambda t: np.array([30, -20, 15]) * (t % 7 < 3), id="a motor that switches"),
        pytest.param(lambda t: 8 * np.sin(t * np.array([0.5, 0.9, 0.3])), id="a load that varies"),
        pytest.param(lambda t: np.array([25, 10, -30]) * (t > 30), id="a new calibration"),
    ],
)
def test_a_disturbed_field_is_no_worse_than_none(microtesla):
    assert error_when_disturbed(microtesla, 1) < CHANCE * error_without_the_field(1)
