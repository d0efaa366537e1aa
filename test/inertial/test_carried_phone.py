"""Steps of a phone that is not held flat, with nothing set to say so."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import simulate
from scipy.spatial.transform import Rotation

from wsn_localization.core.inputs import ImuSample
from wsn_localization.core.targets import TargetParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.inertial.stage import InertialStage


@cache
def held_flat():
    return [value for value in simulate("walker", 30).inputs() if type(value) is ImuSample]


def carried(angles, swing=0.0, since=0.0):
    """From `since` on, turned about the body's axes and swinging as a thigh does, in degrees."""
    samples = held_flat()
    t = np.array([sample.t for sample in samples])
    thigh = Rotation.from_euler("y", swing * np.sin(5.8 * t)[:, None], degrees=True)
    turn = thigh * Rotation.from_euler("yz", (t >= since)[:, None] * angles, degrees=True)
    forces = turn.inv().apply([sample.acceleration for sample in samples])
    orientations = (Rotation.from_quat([sample.orientation for sample in samples]) * turn).as_quat()
    return [
        replace(sample, acceleration=tuple(force), orientation=tuple(orientation))
        for sample, force, orientation in zip(samples, forces, orientations, strict=True)
    ]


def walked(samples):
    stage = InertialStage(InertialParameters(source="steps"), TargetParameters())
    steps = np.array([motion.displacement[:2] @ [1, 1j] for motion in stage.process(samples)])
    return steps, " ".join(stage.status().warnings)


@pytest.mark.parametrize(
    "how",
    [
        pytest.param({"angles": (-90, 0)}, id="upright"),
        pytest.param({"angles": (-100, 0)}, id="leaning over"),
        pytest.param({"angles": (-90, 90)}, id="sideways"),
        pytest.param({"angles": (90, 0), "swing": 20}, id="top down in a pocket"),
        pytest.param({"angles": (-90, 180), "swing": 20, "since": 12}, id="put into a pocket"),
    ],
)
def test_the_steps_go_the_way_of_the_walker_and_a_warning_says_that_it_is_a_guess(how):
    (flat, silence), (steps, warning) = walked(held_flat()), walked(carried(**how))
    taken = flat != 0
    assert np.count_nonzero(taken) > 30
    assert np.mean(np.abs(np.angle(steps[taken] / flat[taken])) < 0.3) > 0.85
    assert not silence
    assert "not held flat" in warning
