"""wsn-loc simulate"""

import argparse
from pathlib import Path

from tqdm import tqdm

from wsn_localization.io.anchors import write_anchors
from wsn_localization.io.estimates import write_truth
from wsn_localization.io.maps import write_map
from wsn_localization.io.runs import write_run
from wsn_localization.io.simulated import note_simulated
from wsn_localization.io.surveys.writer import write_survey
from wsn_localization.io.zones import write_zones
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario, parse_changes, scenario_names
from wsn_localization.surveying.coverage import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(scenario_names())
    parser.add_argument("scenario", metavar="SCENARIO", help=f"a YAML file, or one of: {names}")
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, required=True)
    parser.add_argument("--seed", type=int, help="another place and other noise")
    parser.add_argument("--duration", metavar="S", type=float, help="length of the run")
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change the scenario, as in radio.noise=5 or imu=null",
    )


def run(arguments: argparse.Namespace) -> int:
    flags = {"seed": arguments.seed, "run.duration": arguments.duration}
    changes = parse_changes(arguments.set) | {k: v for k, v in flags.items() if v is not None}
    scenario, folder = load_scenario(arguments.scenario, changes), arguments.output
    simulation = Simulation(scenario)
    written = ["anchors.csv"]
    if scenario.survey:
        write_survey(folder / "survey.csv", simulation.survey())
        written.append("survey.csv")
    write_anchors(folder / "anchors.csv", simulation.anchor_positions)
    if simulation.zones:
        write_zones(folder / "zones.geojson", simulation.zones)
        written.append("zones.geojson")
    if simulation.free_space:
        write_map(folder / "map.yaml", simulation.free_space)
        written.append("map.yaml")
    if scenario.walks:
        digits = len(str(scenario.walks.count - 1))
        for index, walk in enumerate(simulation.walks()):
            _write_recording(folder / "walks" / f"walk{index:0{digits}}", walk)
        written.append(f"{counted(scenario.walks.count, 'walk')} in walks/")
    _write_recording(folder / "run", simulation)
    print(f"{folder}: {', '.join(written)}, and {scenario.run.duration:g} s in run/")
    if not scenario.run.tags:
        start = simulation.start()
        place = ", ".join(f"{x:g}" for x in (() if start.position is None else start.position))
        print(f"The run starts at rest at ({place}), with yaw {start.yaw:.3g}.")
    return 0


def _write_recording(folder: Path, simulation: Simulation) -> None:
    values = simulation.marked_inputs()
    with tqdm(values, unit=" readings", delay=2, leave=False, disable=None) as counted:
        write_run(folder, counted)
    write_truth(folder / "truth.csv", simulation.truth(), simulation.zones)
    note_simulated(folder)
