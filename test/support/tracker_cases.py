"""Small simulated sites for the trackers' tests, and how a track is scored."""

from functools import cache

import numpy as np

from wsn_localization.core.estimates import Pose
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

RADIO_ONLY = {"imu": None, "odometry": None}
_SMALLER = {
    "variational": {"size": [40, 40], "anchor_grid": [8, 8], "waves.sizes": [8, 2, 7, 2]},
    "binary": {"survey.spacing": 40},
}


def simulate(name, changes=None):
    return Simulation(load_scenario(name, {**_SMALLER.get(name, RADIO_ONLY), **(changes or {})}))


@cache
def site_of(name):
    simulation = simulate(name)
    return surveyed_site(simulation)


def poses_of(site, method, values, settings=None):
    return [v for v in Pipeline(site, method, settings).process(list(values)) if type(v) is Pose]


def misses(simulation, poses):
    truth = simulation.poses_at([pose.t for pose in poses])
    return np.array(
        [pose.position - true.position for pose, true in zip(poses, truth, strict=True)]
    )


def errors(simulation, poses):
    return np.linalg.norm(misses(simulation, poses), axis=1)


def share_in_ellipse(simulation, poses):
    offsets, inverses = misses(simulation, poses), np.linalg.inv([p.covariance for p in poses])
    return np.mean(np.einsum("ni,nij,nj->n", offsets, inverses, offsets) <= 5.991)
