"""`wsn-loc evaluate`: estimates against the truth."""

import argparse
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import numpy as np

from wsn_localization.cli import options
from wsn_localization.core.errors import InputError
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.drivers.recordings import is_phone_log, read_marks, read_recording
from wsn_localization.evaluation.files import write_report, write_tum
from wsn_localization.evaluation.metrics import Comparison, compare
from wsn_localization.evaluation.pairing import rows_of_targets
from wsn_localization.evaluation.recorded import Recorded
from wsn_localization.evaluation.summary import figure_table
from wsn_localization.io.estimates import read_estimates, read_truth
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.runs import is_bag, run_file
from wsn_localization.io.simulated import is_simulated
from wsn_localization.io.site_file import load_site
from wsn_localization.io.tables.layout import Layout
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("estimates", type=Path, nargs="+", metavar="ESTIMATE", help="a CSV file or a rosbag2")
    add("truth", type=Path, metavar="TRUTH", help="a table, run folder, rosbag2 or phone log")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--report", type=Path, metavar="OUT.html", help="write a page with the plots")
    add("--tum", type=Path, metavar="DIR", help="write each trajectory there in the TUM format")
    add("--site", type=Path, metavar="SITE", help="for the floor plan, and the truth's zones")
    options.add_map_option(parser, "a Nav2 map for the floor plan")
    add("--skip", type=float, default=0.0, metavar="S", help="seconds to leave out at the start")
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.skip >= 0:
        raise InputError("--skip must be zero or more seconds")
    if arguments.report:
        check_output(arguments.report, (*arguments.estimates, arguments.truth, arguments.site))
    layout, remap = options.layout_of(arguments), options.remap_of(arguments)
    site = _site(arguments)
    truth = _truth(arguments.truth, layout, remap)
    comparisons: dict[str, Comparison] = {}
    for name, path in _named(arguments.estimates).items():
        estimate = _estimate(path, layout, remap)
        try:
            comparisons[name] = compare(estimate, truth, site.zones if site else (), arguments.skip)
        except InputError as error:
            raise InputError(f"{path} against {arguments.truth}: {error}") from None
    if arguments.report:
        recorded = _recorded(arguments.truth, layout, remap)
        if recorded and site and site.models:
            from wsn_localization.pipeline.anchor_checks import anchor_faults

            recorded.faults = anchor_faults(site, read_recording(arguments.truth, layout, remap))
        write_report(arguments.report, comparisons, site, recorded, is_simulated(arguments.truth))
    if arguments.tum:
        _export(arguments.tum, {"truth": truth} | {n: c.track for n, c in comparisons.items()})
    if arguments.json:
        figures = {name: comparison.figures() for name, comparison in comparisons.items()}
        print(json.dumps(figures if len(figures) > 1 else figures.popitem()[1], indent=2))
    else:
        print(figure_table(comparisons))
    return 0


def _named(paths: list[Path]) -> dict[str, Path]:
    """By file name, or by the whole path where names clash."""
    stems = [path.absolute().name.removesuffix(".gz").removesuffix(".csv") for path in paths]
    taken = [*stems, "truth"]
    return {
        stem if taken.count(stem) == 1 else str(path): path
        for stem, path in zip(stems, paths, strict=True)
    }


def _site(arguments: argparse.Namespace) -> Site | None:
    site = load_site(arguments.site) if arguments.site else None
    if not arguments.maps:
        return site
    # Without a site, the floors are those of the maps.
    floors = np.array([file.floor for file in arguments.maps if file.floor is not None], int)
    survey = Survey.from_dense((), np.zeros((len(floors), 0)), floors=floors)
    return options.with_maps(site or Site(survey), arguments)


def _estimate(path: Path, layout: Layout, remap: Mapping[str, str]) -> Trajectory:
    if is_bag(path):
        from wsn_localization.io.bags import read_bag_estimates

        return Trajectory.from_estimates(read_bag_estimates(path, remap))
    return read_estimates(path, layout)


def _truth(path: Path, layout: Layout, remap: Mapping[str, str]) -> Trajectory:
    """A recording that has no truth is judged at its marks."""
    if is_bag(path):
        from wsn_localization.io.bags import read_bag_truth
        from wsn_localization.io.bags.reader import Bag

        bag = Bag(path, remap)
        if bag.topic("ground_truth") or bag.topic("ground_truth/targets") or not bag.topic("marks"):
            return Trajectory.from_poses(read_bag_truth(path, remap))
    elif not _is_recording(path):
        return read_truth(path, layout)
    elif path.is_dir() and (table := run_file(path, "truth")):
        return read_truth(table, layout)
    if not (marks := read_marks(path, layout, remap)):
        raise InputError(f"{path}: holds neither a truth.csv nor marks")
    return Trajectory.from_marks(marks)


def _recorded(path: Path, layout: Layout, remap: Mapping[str, str]) -> Recorded | None:
    # A folder or a bag may hold the truth alone.
    with suppress(InputError):
        if _is_recording(path):
            return Recorded.of(read_recording(path, layout, remap), read_marks(path, layout, remap))
    return None


def _is_recording(path: Path) -> bool:
    return path.is_dir() or is_bag(path) or is_phone_log(path)


def _export(folder: Path, trajectories: Mapping[str, Trajectory]) -> None:
    for name, trajectory in trajectories.items():
        for target, rows in rows_of_targets(trajectory).items():
            # Percent-encoding keeps a target's name from leading out of the folder.
            stem = quote(f"{name}.{target}" if target else name, safe="")
            write_tum(folder / f"{stem}.tum", trajectory.subset(rows))
