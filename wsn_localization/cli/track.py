"""`wsn-loc track`: follows a recording."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wsn_localization.cli import options
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.inputs import Input, Ranges, Scan, Start
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.recordings import read_recording
from wsn_localization.io.estimates import write_estimates
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.runs import is_bag, run_files
from wsn_localization.io.site_file import load_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.smoothing import Smoother
from wsn_localization.pipeline.tracking import follow
from wsn_localization.site.site import Site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="a file that `fit` wrote")
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder, a bag or a phone log")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    parser.add_argument(
        "--smooth", action="store_true", help="use the whole recording for every row"
    )
    options.add_method_options(parser)
    options.add_start_option(parser)
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    layout, remap = options.layout_of(arguments), options.remap_of(arguments)
    check_output(arguments.output, (arguments.site, *run_files(arguments.run, layout).values()))
    settings: Settings = options.settings_of(arguments)
    site = load_site(arguments.site)
    start = options.start_of(arguments, site)
    smoother = Smoother(site, arguments.method, settings) if arguments.smooth else None
    pipeline = smoother.pipeline if smoother else Pipeline(site, arguments.method, settings)
    values = read_recording(arguments.run, layout, remap, site.dimensions)
    if is_bag(arguments.run) and not any(settings.get("inertial.mounting_rpy", ())):
        _mount_imu(pipeline, arguments.run, remap)
    if not len(site.survey):
        values = _checking_names(values, site)
    if start is not None:
        values = _started(values, start)
    estimates = smoother.follow(values) if smoother else follow(pipeline, values)
    write_estimates(arguments.output, _at_least_one(estimates, pipeline, arguments.run), site)
    for note in _notes(pipeline):
        print(f"warning: {note}", file=sys.stderr)
    return 0


def _mount_imu(pipeline: Pipeline, bag: Path, remap: dict[str, str]) -> None:
    """The live node takes the IMU's mounting from /tf_static, so a replay does too."""
    from wsn_localization.io.bags import read_bag_mounting

    stages = [getattr(stage, "stage", stage) for stage in pipeline.stages]
    inertial = [stage for stage in stages if hasattr(stage, "set_mounting")]
    if inertial and (mounting := read_bag_mounting(bag, remap)) is not None:
        for stage in inertial:
            stage.set_mounting(mounting)


def _checking_names(values: Iterator[Input], site: Site) -> Iterator[Input]:
    """A site that has no survey meets its anchors' real names only now."""
    heard: set[str] = set()
    for value in values:
        if isinstance(value, Ranges | Scan) and len(heard) < MAX_ANCHORS:
            heard.update(value.anchors)
        yield value
    if site.anchor_positions.keys() - (heard := set(map(canonical_anchor, heard))):
        from wsn_localization.surveying.mistakes import warn_of_unheard

        warn_of_unheard(site.anchor_positions, heard, sure=True)


def _started(values: Iterator[Input], start: Start) -> Iterator[Input]:
    """Puts the start before each target's first input."""
    seen = set()
    for value in values:
        if value.target not in seen:
            seen.add(value.target)
            yield replace(start, t=value.t, target=value.target)
        yield value


def _at_least_one(
    estimates: Iterator[Estimate], pipeline: Pipeline, source: Path
) -> Iterator[Estimate]:
    if (first := next(estimates, None)) is None:
        causes = "; ".join(_notes(pipeline)) or "it holds none of the input that this method needs"
        raise InputError(f"{source}: gave no estimate: {causes}")
    yield first
    yield from estimates


def _notes(pipeline: Pipeline) -> list[str]:
    status = pipeline.status()
    drops = [f"{count} dropped ({cause})" for cause, count in status.drops.most_common()]
    return drops + list(dict.fromkeys(status.warnings))
