"""The site and the settings with which a scenario is localized, for `demo` and the launch file."""

from collections.abc import Sequence
from dataclasses import replace

from wsn_localization.fitting.fit import Progress
from wsn_localization.fitting.walks.fit import fit_walks
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.io.profiles import load_settings
from wsn_localization.nodes.bringup.graph import GraphNode, frame_settings, start_settings
from wsn_localization.pipeline.learning import learn_site, unsurveyed_site
from wsn_localization.pipeline.walks import step_ratio, walk_of
from wsn_localization.simulation.play import Simulation
from wsn_localization.site.site import Site


def surveyed_site(simulation: Simulation, progress: Progress | None = None) -> Site:
    """Fitted on the best that the scenario has: a survey, walks, or the anchors' positions."""
    scenario = simulation.scenario
    known = simulation.anchor_positions, simulation.zones, simulation.free_space
    height = scenario.ranges.height if scenario.ranges else None
    premises = Premises(*known, dimensions=simulation.dimensions, height=height)
    if scenario.survey and scenario.radio.enabled:
        site = premises.fitted_site(simulation.survey(), progress)
        ranges = premises.ranged_site().models if scenario.ranges else {}
        return replace(site, models={**site.models, **ranges})
    if scenario.walks:
        settings = _tuning(simulation)
        walks = [
            walk_of(f"walk {number}", walk.inputs(), walk.marks(), settings)
            for number, walk in enumerate(simulation.walks(), start=1)
        ]
        return fit_walks(walks, premises, step_ratio(settings), progress).site
    if scenario.ranges:
        return premises.ranged_site()
    other = replace(scenario, run=replace(scenario.run, number=scenario.run.number + 1))
    return learn_site(unsurveyed_site(*known), [Simulation(other).inputs()], progress=progress)[0]


def _tuning(simulation: Simulation) -> dict[str, object]:
    localizer = simulation.scenario.localizer
    return {**load_settings(localizer.profile), **localizer.settings}


def scenario_settings(simulation: Simulation) -> dict[str, object]:
    localizer = simulation.scenario.localizer
    start = start_settings(simulation.start()) if localizer.known_start else {}
    return {**_tuning(simulation), **start, "method": localizer.method}


def simulator_node(listeners: Sequence[GraphNode], **parameters: object) -> GraphNode:
    """It begins once the listeners are up, and the graph ends with it."""
    wait_for = [node.ros_name for node in listeners]
    return GraphNode(
        "simulator",
        {"wait_for": wait_for, **frame_settings(listeners), **parameters},
        essential=True,
    )
