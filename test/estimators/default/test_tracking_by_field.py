"""The magnetic field helps where it matches its map, and does no harm where it doesn't."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import simulate
from mishap_cases import HONEST, coverage, during, error, follow
from simulated_walks import walked

from wsn_localization import MagneticField, Scan
from wsn_localization.fitting.walks.fit import fit_walks
from wsn_localization.fitting.walks.premises import Premises

# Two runs of a particle filter on like input differ by about this factor.
CHANCE = 1.1


@cache
def site():
    return fit_walks(walked().marked(8), Premises()).site


@cache
def walk():
    return simulate("walks", 70)


@cache
def inputs(scan_period):
    return [v for v in walk().inputs() if type(v) is not Scan or round(v.t) % scan_period == 0]


@cache
def error_without_the_field(scan_period=1):
    values = [value for value in inputs(scan_period) if type(value) is not MagneticField]
    return error(during(follow(values, site(), "pedestrian")[0], 5), walk())


def disturbed(microtesla, scan_period=1):
    values = [
        replace(v, field=tuple(v.field + 1e-6 * microtesla(v.t))) if type(v) is MagneticField else v
        for v in inputs(scan_period)
    ]
    return during(follow(values, site(), "pedestrian")[0], 5)


@pytest.mark.parametrize("hard_iron", [(0, 0, 0), (40, -25, 60)])
def test_the_field_helps_between_rare_scans_whatever_the_hard_iron(hard_iron):
    """A scan each second already places the walker as well as the maps' own walks are placed."""
    estimates = disturbed(lambda t: np.array(hard_iron), scan_period=5)
    assert error(estimates, walk()) < error_without_the_field(scan_period=5)
    assert coverage(estimates, walk()) >= HONEST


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
    estimates = disturbed(microtesla)
    assert error(estimates, walk()) < CHANCE * error_without_the_field()
    assert coverage(estimates, walk()) >= HONEST
