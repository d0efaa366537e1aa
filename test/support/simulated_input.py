"""Feeds simulated readings to a live graph, and computes what should come out."""

import numpy as np

from wsn_localization.core.estimates import Pose
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.runtime.topics import RELIABLE, TOPIC_OF
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

RADIO_ONLY = {"imu": None, "odometry": None}


def building(duration, changes=None):
    return Simulation(load_scenario("building", {"run.duration": duration, **(changes or {})}))


class Feed:
    """Publishes values on their topics. `kinds` are the value types that it will be given."""

    def __init__(self, live, kinds, qos=RELIABLE, subscribers=1):
        self.publishers = {k: live.publisher(TOPIC_OF[k], qos, subscribers) for k in kinds}

    def __call__(self, values):
        for value in values:
            self.publishers[type(value)].publish(TOPIC_OF[type(value)].encode(value))


def offline_outputs(site, settings, values, kind=Pose):
    pipeline = Pipeline(load_site(site), settings.get("method", "auto"), settings)
    return [output for output in pipeline.process(list(values)) if type(output) is kind]


def reached(outputs, t):
    return bool(outputs) and outputs[-1].t >= t - 1e-3


def error_of(simulation, pose, epoch=0.0):
    [truth] = (p for p in simulation.poses_at([pose.t - epoch]) if p.target == pose.target)
    return np.linalg.norm(pose.position - truth.position)


def newest_positions(poses):
    return {pose.target: pose.position for pose in list(poses)}
