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
from wsn_localization.pipeline.pipeline import Pipeline, setter_of
from wsn_localization.pipeline.smoothing import Smoother
from wsn_localization.pipeline.tracking import follow
from wsn_localization.site.site import Site

# The parameters that name frames, and the names by which a bag is told of them.
_FRAMES = {"base_frame_id": "base_link", "odom_frame_id": "odom_frame"}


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
    frames = {ours: str(settings[name]) for name, ours in _FRAMES.items() if name in settings}
    values = read_recording(arguments.run, layout, frames | remap, site.dimensions)
    if is_bag(arguments.run):
        _mount_sensors(pipeline, arguments.run, frames | remap, settings)
    if not len(site.survey):
        values = _checking_names(values, site)
    if start is not None:
        values = _started(values, start)
    estimates = smoother.follow(values) if smoother else follow(pipeline, values)
    write_estimates(arguments.output, _at_least_one(estimates, pipeline, arguments.run), site)
    for note in _notes(pipeline):
        print(f"warning: {note}", file=sys.stderr)
    return 0


def _mount_sensors(
    pipeline: Pipeline, bag: Path, remap: dict[str, str], settings: Settings
) -> None:
    """The live nodes take the sensors' places from /tf_static, so a replay does too."""
    from wsn_localization.io.bags import read_bag_antennas, read_bag_mounting

    mount, place = setter_of(pipeline, "set_mounting"), setter_of(pipeline, "set_antenna")
    is_mounted = any(settings.get("inertial.mounting_rpy", ()))
    if mount and not is_mounted and (mounting := read_bag_mounting(bag, remap)):
        mount(mounting)
    if place and not any(settings.get("fusion.antenna", ())):
        for kind, offset in read_bag_antennas(bag, remap).items():
            place(kind, offset)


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
