"""The site and the settings with which a scenario is localized, for `demo` and the launch file."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.ranges import given_range_map
from wsn_localization.io.profiles import load_settings
from wsn_localization.nodes.bringup.graph import GraphNode, frame_settings, start_settings
from wsn_localization.pipeline.learning import learn_site, unsurveyed_site
from wsn_localization.simulation.play import Simulation
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey


def surveyed_site(
    simulation: Simulation, progress: Callable[[str, int, int], None] | None = None
) -> Site:
    """Fitted on the scenario's survey. With none, it is learned from the RSSI of another run,
    or is made of the anchors' positions if there are only ranges."""
    scenario = simulation.scenario
    known = simulation.anchor_positions, simulation.zones, simulation.free_space
    if scenario.ranges and not scenario.radio.enabled:
        dimensions = simulation.dimensions
        nothing = Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, dimensions)))
        return Site(nothing, *known, given_range_map(known[0], dimensions).stored())
    if scenario.survey is None:
        other = replace(scenario, run=replace(scenario.run, number=scenario.run.number + 1))
        runs = [Simulation(other).inputs()]
        return learn_site(unsurveyed_site(*known), runs, progress=progress)[0]
    return fit_site(simulation.survey(), *known, progress=progress)


def scenario_settings(simulation: Simulation) -> dict[str, object]:
    localizer = simulation.scenario.localizer
    start = start_settings(simulation.start()) if localizer.known_start else {}
    return {
        **load_settings(localizer.profile),
        **localizer.settings,
        **start,
        "method": localizer.method,
    }


def simulator_node(listeners: Sequence[GraphNode], **parameters: object) -> GraphNode:
    """It begins once the listeners are up, and the graph ends with it."""
    wait_for = [node.ros_name for node in listeners]
    return GraphNode(
        "simulator",
        {"wait_for": wait_for, **frame_settings(listeners), **parameters},
        essential=True,
    )
