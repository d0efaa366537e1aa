"""Simulated sites and runs that the default method's tests share."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.metrics import compare
from wsn_localization.fitting.fit import fit_site
from wsn_localization.io.profiles import load_settings
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.tracking import follow
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

RECORDINGS = Path(__file__).parents[3] / "shared" / "data"
needs_recordings = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="needs the real recordings")
RSSI_ONLY = {"imu": None, "odometry": None}


def simulate(name="building", seconds=60, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return Simulation(load_scenario(name, {"run.duration": seconds, **changes}))


@cache
def site_of(name="building"):
    simulation = simulate(name)
    known = (simulation.anchor_positions, simulation.zones, simulation.free_space)
    return fit_site(simulation.survey(), *known)


def pipeline(site=None, profile="robot", **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return Pipeline(site or site_of(), settings={**load_settings(profile), **settings})


def track(values, site=None, profile="robot", **settings):
    return list(follow(pipeline(site, profile, **settings), values))


def figures(estimates, simulation, skip=3.0):
    truth = Trajectory.from_poses(simulation.truth())
    return compare(Trajectory.from_estimates(estimates), truth, simulation.zones, skip).figures()


def poses_of(outputs):
    return [output for output in outputs if type(output) is Pose]


def positions(estimates):
    return np.array([estimate.pose.position for estimate in estimates])


def scans_at(point, times, noise=2.0, seed=0, site=None):
    """What a receiver that stands at the point would hear, by the site's own map."""
    from wsn_localization.site.radio_map import RadioMap

    site, random = site or site_of(), np.random.default_rng(seed)
    mean = RadioMap.of(site).mean_at(np.array([point], float))[0]
    return [
        Scan(float(t), site.survey.anchors, mean + random.normal(0, noise, len(mean)))
        for t in times
    ]
