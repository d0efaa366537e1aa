"""The simulated building, fitted from a sparse survey once for all the tests that need a site."""

from functools import cache

from wsn_localization.fitting.fit import fit_site
from wsn_localization.io.scenarios import load_scenario
from wsn_localization.simulation.play import Simulation


@cache
def building_site():
    simulation = Simulation(load_scenario("building", {"survey.spacing": 2, "survey.repeats": 1}))
    place = simulation.anchor_positions, simulation.zones, simulation.free_space
    return fit_site(simulation.survey(), *place)
