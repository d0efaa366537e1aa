"""`wsn-loc demo`: the live nodes on the simulator, recorded, and judged against its truth."""

import argparse
import math
import os
import shutil
import signal
import sys
import tempfile
import time
from itertools import zip_longest
from pathlib import Path

import numpy as np

from wsn_localization.cli.live import is_standalone, positive
from wsn_localization.cli.progress import progress_bars
from wsn_localization.cli.run import add_graph_options, graph_settings
from wsn_localization.core.errors import InputError
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.files import write_picture, write_report
from wsn_localization.evaluation.metrics import compare
from wsn_localization.evaluation.summary import figure_table
from wsn_localization.io.bags import read_bag_estimates, read_bag_truth
from wsn_localization.io.bags.reader import Bag
from wsn_localization.io.bags.types import POSE
from wsn_localization.io.simulated import note_simulated
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.nodes.bringup.graph import GraphNode, frame_settings, graph_nodes
from wsn_localization.nodes.bringup.simulated import (
    scenario_settings,
    simulator_node,
    surveyed_site,
)
from wsn_localization.nodes.bringup.supervisor import Supervisor
from wsn_localization.pipeline.registry import METHODS
from wsn_localization.simulation.pilot import goals_of
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario
from wsn_localization.site.site import Site
from wsn_localization.standalone.demo import play_through

# Seconds for the last readings to pass through the nodes and into the bag.
_DRAIN = 1.5
# About how long the nodes take to come up; only the progress bar uses it.
_START_UP = 6.0
# A robot that drives itself has this many times the scenario's duration to reach its goals.
_PATIENCE = 3
_REACHED = "goal_reached"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenario", default="building", help="a scenario file or name (default: %(default)s)")
    add(
        "--site", type=Path, metavar="SITE", help="one of your own, fitted on that scenario's files"
    )
    add("--duration", type=positive, metavar="S", help="seconds to simulate, if not all")
    add("--rate", type=positive, default=2.0, help="times real time (default: %(default)s)")
    add("--method", choices=METHODS, metavar="M", help="if not the scenario's own")
    add(
        "--output",
        type=Path,
        default=Path("demo-output"),
        metavar="DIR",
        help="for the site, the bag, track.png and report.html (default: %(default)s)",
    )
    add_graph_options(parser)


def run(arguments: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not arguments.markers:
        _stay_on_this_machine()
    chosen, standalone = graph_settings(arguments), is_standalone(arguments)
    simulation = Simulation(load_scenario(arguments.scenario))
    goals = _goals(simulation) if arguments.nav2 else []
    duration = arguments.duration or simulation.scenario.run.duration * (_PATIENCE if goals else 1)
    output: Path = arguments.output
    if (output / "bag").exists() and not (output / "bag" / "metadata.yaml").exists():
        raise InputError(f"{output / 'bag'}: is in the way, and is not a bag")
    output.mkdir(parents=True, exist_ok=True)
    with progress_bars() as progress:
        site = load_site(arguments.site) if arguments.site else surveyed_site(simulation, progress)
    settings = scenario_settings(simulation) | chosen
    settings["method"] = arguments.method or settings["method"]
    # An earlier demo's results stay until this one has its own.
    with tempfile.TemporaryDirectory(prefix=".running-", dir=output) as folder:
        work = Path(folder).absolute()
        save_site(work / "site.npz", site)
        if standalone:
            with progress_bars() as progress:
                scenario = load_scenario(arguments.scenario, {"run.duration": duration})
                play_through(scenario, site, settings, work / "bag", arguments.rate, progress)
        elif status := _run_nodes(arguments, settings, work, duration, len(goals)):
            return status
        figures = _judge(work, site, str(settings["method"]))
        figures += f"\n\n{_arrivals(work / 'bag', simulation, goals)}" if goals else ""
        shutil.rmtree(output / "bag", ignore_errors=True)
        for result in work.iterdir():
            result.replace(output / result.name)
    print(f"{figures}\n\nPicture: {output / 'track.png'}\nReport:  {output / 'report.html'}")
    print(f"Bag:     {output / 'bag'}\nSite:    {output / 'site.npz'}")
    return 0


def _goals(simulation: Simulation) -> list[complex]:
    """None for a scenario that has no wheeled robot to drive, and so follows its own path."""
    scenario = simulation.scenario
    is_drivable = scenario.odometry and not (scenario.run.tags or scenario.run.jump_ahead)
    return goals_of(scenario) if is_drivable else []


def _arrivals(bag: Path, simulation: Simulation, goals: list[complex]) -> str:
    """How far from each goal the robot really stood, when it took itself to be there."""
    remap = {"ground_truth": _REACHED}
    has_any = f"/{_REACHED}" in Bag(bag).topics_of_type(POSE)
    truth, lines = list(read_bag_truth(bag)), []
    stops = [pose.t for pose in read_bag_truth(bag, remap)] if has_any else []
    rooms = simulation.zones_at(np.array([[goal.real, goal.imag] for goal in goals]))
    for goal, room, t in zip_longest(goals, rooms, stops):
        outcome = "not reached in time"
        if t is not None:
            stop = truth[int(np.argmin([abs(pose.t - t) for pose in truth]))]
            miss = abs(complex(*stop.position[:2]) - goal)
            outcome = f"stopped {miss:.2f} m off, after {t - truth[0].t:.0f} s"
        lines.append(f"goal {goal.real:g}, {goal.imag:g}{room and f' ({room})'}: {outcome}")
    return "\n".join(lines)


def _stay_on_this_machine() -> None:
    """A robot on the same network must not hear the simulator's odometry and transforms."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _run_nodes(
    arguments: argparse.Namespace,
    settings: dict[str, object],
    work: Path,
    duration: float,
    goals: int,
) -> int:
    nodes = graph_nodes(settings | {"site": str(work / "site.npz")}, markers=arguments.markers)
    task = f"Driving to {goals} goals with" if goals else f"Simulating {duration:g} s for"
    print(task, ", ".join(node.name for node in nodes), file=sys.stderr)
    record = ("record", "-o", str(work / "bag"), *(("--topic", _REACHED) if goals else ()))
    nodes.append(GraphNode("recorder", {}, True, record))
    parameters = {"scenario": arguments.scenario, "duration": duration, "rate": arguments.rate}
    if goals:
        nodes.append(GraphNode("demo_driver", parameters | frame_settings(nodes), True))
    nodes.append(simulator_node(nodes, **parameters, drive=bool(goals)))
    usual = duration / _PATIENCE if goals and not arguments.duration else duration
    return _run_graph(nodes, usual / arguments.rate)


def _run_graph(nodes: list[GraphNode], seconds: float) -> int:
    began, total = time.monotonic(), math.ceil(seconds + _START_UP)
    with Supervisor(nodes, ("--log-level", "warn")) as supervisor, progress_bars() as progress:
        while (status := supervisor.poll()) is None:
            progress("running", min(int(time.monotonic() - began), total), total)
            time.sleep(0.1)
        time.sleep(_DRAIN)
    return status


def _judge(folder: Path, site: Site, method: str) -> str:
    """Writes the picture and the report beside the bag, and gives the figures."""
    estimates = list(read_bag_estimates(folder / "bag"))
    if not estimates:
        raise InputError("the nodes gave no estimate; try a longer --duration")
    truth = Trajectory.from_poses(read_bag_truth(folder / "bag"))
    comparison = compare(Trajectory.from_estimates(estimates), truth, zones=site.zones)
    note_simulated(folder / "bag")
    write_picture(folder / "track.png", comparison, site)
    write_report(folder / "report.html", {method: comparison}, site, simulated=True)
    return figure_table({method: comparison})
