"""A day of random faults, as fast as it computes."""

import gc
import math
from dataclasses import replace

import numpy as np
from auto_cases import pipeline, simulate

from wsn_localization.core.inputs import Scan
from wsn_localization.pipeline.tracking import follow

DAY = 86_400
# Slow sensors keep the day short enough for every run of the tests.
SENSORS = {"radio__rate": 0.1, "odometry__rate": 0.2, "imu__rate": 0.25, "route__speed": 0.1}


def with_faults(values, random):
    """Each quarter of an hour has one lasting fault, and any value may have one of its own."""
    faults = random.integers(0, 8, DAY // 900 + 1)
    for value in values:
        fault, kind = faults[int(value.t // 900)], type(value).__name__
        if (fault, kind) in {(1, "Scan"), (2, "OdometrySample"), (3, "ImuSample")}:
            continue
        if kind == "Scan":
            value = faulty_scan(value, fault, random)
        chance = random.random()
        if chance < 0.004:
            yield replace(value, t=random.choice([0.0, math.nan, 1.8e9, value.t - 20]))
        elif chance < 0.008 and kind != "Scan":
            broken = {"x": math.inf} if kind == "OdometrySample" else {"acceleration": (1e30, 0, 0)}
            yield replace(value, **broken)
        yield value


def faulty_scan(scan, fault, random):
    rssi = scan.rssi + (fault == 4) * 7 + (fault == 5) * random.normal(0, 15, len(scan.rssi))
    if fault == 6:
        return Scan(scan.t, ("a0", "a1", "a2"), np.array([-50.0, -60.0, -70.0]))
    # A passing phone, and a tag that is heard once and never again.
    target = f"tag{scan.t}" if fault == 7 else ""
    return Scan(scan.t, (*scan.anchors, f"phone{scan.t}"), np.r_[rssi, -50.0], None, target)


def test_a_day_of_faults_leaves_finite_output_and_flat_memory():
    simulation = simulate(seconds=DAY, **SENSORS)
    values = with_faults(simulation.inputs(), np.random.default_rng(0))
    objects, errors = {}, []
    for estimate in follow(pipeline(fusion__particles=100), values):
        pose, box = estimate.pose, estimate.box.bounds
        assert np.isfinite([*pose.position, *box.low, *box.high]).all()
        (xx, xy), (yx, yy) = pose.covariance.tolist()
        assert xx > 0
        assert xx * yy > xy * yx
        if (hour := int(estimate.t // 3600)) not in objects:
            gc.collect()
            objects[hour] = len(gc.get_objects())
        if estimate.t % 600 == 0 and not estimate.target:
            errors.append(np.linalg.norm(pose.position - simulation.poses_at([pose.t])[0].position))
    assert len(objects) >= 24
    assert max(objects[hour] for hour in range(16, 24)) < max(objects[h] for h in range(8)) + 5000
    assert np.median(errors) < 2
