"""Simulated sites and runs for the tests of the thesis's methods."""

import numpy as np

from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.tracking import follow
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario
from wsn_localization.site.site import Site


def simulate(scenario="thesis", changes=None):
    simulation = Simulation(load_scenario(scenario, changes or {}))
    return simulation, Site(simulation.survey(), simulation.anchor_positions, simulation.zones)


def track(simulation, site, method, settings=None, start=True):
    values = [*([simulation.start()] if start else []), *simulation.inputs()]
    return list(follow(Pipeline(site, method, settings), values))


def truth_at(simulation, values):
    return np.array([pose.position for pose in simulation.poses_at([v.t for v in values])])


def errors(simulation, values):
    """Of poses or fixes."""
    return np.linalg.norm([v.position for v in values] - truth_at(simulation, values), axis=1)


def coverage(simulation, boxes):
    truth = truth_at(simulation, boxes)
    low, high = np.array([(box.bounds.low, box.bounds.high) for box in boxes]).swapaxes(0, 1)
    return ((low <= truth) & (truth <= high)).all(axis=1).mean()
