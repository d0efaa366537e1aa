"""A sensor that the product has never heard of needs a model, and no change to any filter."""

from dataclasses import dataclass

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, pipeline, poses_of, simulate, site_of
from mishap_cases import WHEELS

from wsn_localization.core.estimates import Fix, Motion
from wsn_localization.core.per_target import time_order
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.filter.stage import FusionStage
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor
from wsn_localization.estimators.default.sensors.radio import RadioSensor
from wsn_localization.models.persistence import Persistence

NOISE = 0.1


@dataclass
class Easting:
    """A laser on the western wall tells x, and nothing of y."""

    t: float
    x: float
    target: str = ""


class EastingMeasurement(Measurement):
    persistence = Persistence(0.0, 1.0)

    def __init__(self, x):
        self.x = x

    def log_likelihood(self, states):
        return -0.5 * ((states.positions[:, 0] - self.x) / NOISE) ** 2, None


class EastingSensor(Sensor):
    def measure(self, value, way):
        return EastingMeasurement(value.x)


@pytest.mark.parametrize("motion", [RSSI_ONLY, WHEELS, {"odometry": None, "imu__rate": 25}])
def test_it_improves_every_filter(motion):
    run, random = simulate(seconds=20, **motion), np.random.default_rng(0)
    known = [v for v in pipeline().process(list(run.inputs())) if type(v) in (Fix, Motion)]
    truth = run.poses_at(np.arange(0.1, 20, 0.5))
    eastings = [Easting(pose.t, random.normal(pose.position[0], NOISE)) for pose in truth]
    sensors = {Fix: RadioSensor(site_of()), Easting: EastingSensor()}

    def error_of_x(values, seed):
        parameters = FusionParameters(seed=seed)
        stage = FusionStage(site_of(), sensors, parameters, 30.0, TargetParameters())
        poses = [p for p in poses_of(stage.process(sorted(values, key=time_order))) if p.t > 2]
        pairs = zip(poses, run.poses_at([pose.t for pose in poses]), strict=True)
        return np.mean([abs(found.position[0] - true.position[0]) for found, true in pairs])

    both, alone = ([error_of_x(v, seed) for seed in range(3)] for v in (known + eastings, known))
    assert np.mean(both) < 0.6 * np.mean(alone)
