"""The localizer on the simulator: `ros2 launch wsn_localization simulation.launch.py`."""

from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.arguments import is_true, localizer
from wsn_localization.nodes.bringup.graph import follows_clock
from wsn_localization.nodes.bringup.launching import launch_description, say, temporary_folder
from wsn_localization.nodes.bringup.simulated import (
    scenario_settings,
    simulator_node,
    surveyed_site,
)
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

ARGUMENTS = {
    "scenario": ("building", "A scenario file, or the name of one in config/scenarios."),
    "site": ("", "A site file; empty fits one on the scenario's survey."),
    "duration": ("0", "Seconds to simulate; 0 is the scenario's own."),
    "rate": ("1", "Simulated seconds for each real one."),
    "drive": ("false", "Move as cmd_vel says, in place of the scenario's path."),
    "enable_stamped_cmd_vel": ("false", "cmd_vel is a TwistStamped, as from Kilted's Nav2."),
}


def nodes(arguments):
    simulation = Simulation(load_scenario(arguments["scenario"]))
    site = arguments["site"]
    if not site:
        say(f"Fitting a site for {arguments['scenario']} before the nodes start; site:= skips this")
        site = temporary_folder() / "site.npz"
        save_site(site, surveyed_site(simulation))
    graph = localizer({**arguments, "site": str(site)}, scenario_settings(simulation))
    simulator = simulator_node(
        graph,
        scenario=arguments["scenario"],
        duration=float(arguments["duration"]),
        rate=float(arguments["rate"]),
        **{name: is_true(arguments, name) for name in ("drive", "enable_stamped_cmd_vel")},
        publish_clock=follows_clock(graph),
    )
    return [*graph, simulator]


def generate_launch_description():
    return launch_description(ARGUMENTS, nodes)
