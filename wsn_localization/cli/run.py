"""`wsn-loc run`: the live nodes, one process each; or, without ROS, their work in this process."""

import argparse
from pathlib import Path

from wsn_localization.cli import mqtt, options, web
from wsn_localization.cli.live import is_standalone, remap_rules
from wsn_localization.core.errors import InputError
from wsn_localization.core.failures import tell
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.extras import require_ros
from wsn_localization.fitting.renewal.record import require_renewable
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.bringup.graph import graph_nodes, start_settings
from wsn_localization.nodes.bringup.supervisor import supervise
from wsn_localization.pipeline.registry import DEFAULT_METHOD
from wsn_localization.settings.checked import checked_settings
from wsn_localization.site.site import Site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, help="the file that `fit` wrote")
    options.add_method_options(parser)
    options.add_start_option(parser)
    add_graph_options(parser)
    add = parser.add_argument
    add("--seed-amcl", action="store_true", help="run beside AMCL, and set its initialpose")
    add(
        "--learn",
        type=Path,
        metavar="OUT.npz",
        help="learn a site with no survey in this file",
    )
    add("--use-sim-time", action="store_true", help="follow /clock")
    add("--namespace", metavar="NAME", help="of every node and relative topic")
    add(
        "--only",
        action="extend",
        default=[],
        type=lambda names: names.split(","),
        metavar="NODE,...",
        help="start only these nodes; the others run on other hosts",
    )
    options.add_remap_option(parser)
    mqtt.add_arguments(parser)


def add_graph_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nav2", action="store_true", help="stand in for Nav2's AMCL")
    add("--single-process", action="store_true", help="all stages in one node, for small boards")
    add("--markers", action="store_true", help="also start the visualizer, for RViz")
    web.add_arguments(parser)


def graph_settings(arguments: argparse.Namespace) -> dict[str, object]:
    """What the flags of `add_graph_options` set."""
    settings: dict[str, object] = {"nav2.mode": "amcl"} if arguments.nav2 else {}
    settings |= web.settings(arguments)
    return settings | ({"single_process": True} if arguments.single_process else {})


def run(arguments: argparse.Namespace) -> int:
    if arguments.nav2 and arguments.seed_amcl:
        raise InputError("--nav2 replaces AMCL and --seed-amcl needs it; choose one")
    overrides = dict(arguments.set)
    settings = checked_settings(arguments.profile, overrides, namespace=arguments.namespace)
    settings |= graph_settings(arguments)
    settings |= mqtt.settings(arguments)
    settings["site"] = str(arguments.site.absolute())
    if arguments.method != DEFAULT_METHOD:
        settings["method"] = arguments.method
    if arguments.seed_amcl:
        settings["nav2.mode"] = "seed"
    if arguments.use_sim_time:
        settings["use_sim_time"] = True
    # Loaded here, so that a bad site is refused once and not by every node.
    site = load_site(arguments.site)
    if (start := options.start_of(arguments, site)) is not None:
        settings |= start_settings(start)
    if settings.get("renew.scans"):
        require_renewable(site)
        check_output(arguments.site)
    if is_standalone(arguments):
        return _run_here(site, settings)
    del site
    learn = str(arguments.learn.absolute()) if arguments.learn else ""
    nodes = graph_nodes(settings, arguments.only, learn=learn, markers=arguments.markers)
    return supervise(nodes, remap_rules(dict(arguments.remap), arguments.namespace))


def _run_here(site: Site, settings: Settings) -> int:
    from wsn_localization.standalone.loop import run_job, stop_signal
    from wsn_localization.standalone.tracker import RenewingTracker, Tracker, served_page

    for name in ("dwm1001.port", "relay.topics"):
        if settings.get(name):
            require_ros(f"the parameter {name}")
    bridge, stopping = mqtt.own_bridge(settings), stop_signal()
    with served_page(site, settings) as page:
        if settings.get("renew.scans"):
            tracker: Tracker = RenewingTracker(site, settings, page, stopping)
        else:
            tracker = Tracker(site, settings, page)
        tell("Running in one process, without ROS; Ctrl-C ends it.")
        run_job(tracker, bridge, stopping, report=tracker.report)
    return 0
