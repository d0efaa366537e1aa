"""`wsn-loc setup`: from an empty folder to a running site, in the browser."""

import argparse
import os
import sys
from contextlib import closing
from pathlib import Path

import wsn_localization
from wsn_localization.cli import live, mqtt, options, web
from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.extras import has_ros
from wsn_localization.setup.folder import Folder
from wsn_localization.setup.session import Session, Surroundings
from wsn_localization.setup.sources import BrokerSource, SimulatedSource
from wsn_localization.simulation.scenario import Scenario
from wsn_localization.simulation.scenario_file import load_scenario
from wsn_localization.standalone.loop import run_job, stop_signal
from wsn_localization.web.listening import check_address
from wsn_localization.web.parameters import WebParameters
from wsn_localization.web.server import PageServer

# This very package, whatever the working folder holds.
_BOOT = """
import sys
sys.path[0] = sys.argv.pop(1)
from wsn_localization.cli.main import main
sys.exit(main())
"""
_PROGRAM = (sys.executable, "-c", _BOOT, str(Path(wsn_localization.__file__).absolute().parents[1]))
_MQTT_FLAGS = {
    "mqtt.broker": "--mqtt",
    "mqtt.username": "--mqtt-user",
    "mqtt.password_file": "--mqtt-password-file",
    "mqtt.ca_file": "--mqtt-ca",
    "mqtt.robot": "--mqtt-robot",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder", type=Path, metavar="FOLDER", help="for the site's files; it may hold earlier work"
    )
    add(
        "--simulate",
        nargs="?",
        const="flat",
        metavar="SCENARIO",
        help="take the readings from a simulation (default: %(const)s)",
    )
    web.add_arguments(parser)
    add("--namespace", metavar="NAME", help="of the topics that the readings come on")
    options.add_remap_option(parser)
    mqtt.add_arguments(parser)
    parser.set_defaults(ros_args=[])


def run(arguments: argparse.Namespace) -> int:
    address, bridged = arguments.web or WebParameters(), mqtt.settings(arguments)
    scenario = load_scenario(arguments.simulate) if arguments.simulate else None
    _check_source(arguments, bridged)
    rules = live.remap_rules(options.remap_of(arguments), arguments.namespace)
    check_address(address)  # before a file is made
    mqtt.check_broker(arguments, PermissionError)  # the page tells of one that is not up yet
    around = _surroundings(arguments, address, bridged, scenario)
    with (
        closing(Folder(arguments.folder)) as folder,
        closing(Session(folder, around)) as session,
        closing(PageServer(session, address)) as server,
    ):
        stopping = stop_signal()
        print(f"The site's files go to {folder.path}. Ctrl-C ends this, and loses nothing.")
        sys.stdout.flush()
        server.announce()
        if scenario:
            run_job(session, SimulatedSource(session, scenario), stopping, report=session.report)
        elif bridged:
            run_job(session, BrokerSource(session, bridged), stopping, report=session.report)
        else:
            from wsn_localization.nodes.runtime.spinning import spin
            from wsn_localization.nodes.tools.setup_node import SetupNode

            spin(lambda: SetupNode(session), ["wsn-loc", "--ros-args", *rules])
    if folder.site.exists():
        print(f"To run the site:\n{session.run_command()}")
    return 0


def _check_source(arguments: argparse.Namespace, bridged: Settings) -> None:
    if bridged and not arguments.mqtt:
        raise InputError("the --mqtt-... flags need --mqtt HOST[:PORT]")
    by_topics = arguments.namespace or arguments.remap
    if sum(map(bool, (arguments.mqtt, arguments.simulate, by_topics))) > 1:
        raise InputError("choose one source: --mqtt, --simulate, or topics (--namespace, --remap)")
    if live.is_standalone(arguments) and not (arguments.mqtt or arguments.simulate):
        raise InputError("without ROS, give --mqtt HOST for your receivers, or try --simulate")


def _surroundings(
    arguments: argparse.Namespace,
    address: WebParameters,
    bridged: Settings,
    scenario: Scenario | None,
) -> Surroundings:
    host = f"[{address.host}]" if ":" in address.host else address.host
    flags = ["--web", f"{host}:{address.port}"]
    if scenario:
        note = "These readings are simulated. With real receivers, the command names your broker."
        space = scenario.plan.free_space
        return Surroundings("simulation", _PROGRAM, flags, simulated_map=space, notes=[note])
    if not bridged:
        flags += ["--namespace", arguments.namespace] if arguments.namespace else []
        flags += [word for rule in arguments.remap for word in ("--remap", ":=".join(rule))]
        note = "Only that command publishes the pose. Add --nav2 to it to stand in for AMCL."
        return Surroundings("topics", _PROGRAM, flags, notes=[note])
    for name, flag in _MQTT_FLAGS.items():
        flags += [flag, str(bridged[name])] if name in bridged else []
    flags += [f"--mqtt-allow={','.join(arguments.mqtt_allow)}"] if arguments.mqtt_allow else []
    flags += ["--single-process"] if has_ros() else []
    notes = ["The tags' rooms are on the broker now, where Home Assistant finds them."]
    if secrets := [name for name in ("WSN_MQTT_USERNAME", "WSN_MQTT_PASSWORD") if os.getenv(name)]:
        notes.append(f"The command needs {' and '.join(secrets)} in its environment, as now.")
    return Surroundings("broker", _PROGRAM, flags, not arguments.mqtt_allow, notes=notes)
