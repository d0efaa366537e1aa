"""`wsn-loc fit`: from a survey, from walks or from the anchors' positions to a site file."""

import argparse
import math
from pathlib import Path

from wsn_localization.cli import options
from wsn_localization.cli.progress import progress_bars
from wsn_localization.core.errors import InputError
from wsn_localization.drivers.walk_files import Reading, fit_files
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.evaluation.walk_plot import walk_picture
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.fitting.walks.report import describe_fit, warnings_of
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.io.anchors import read_anchor_floors, read_anchors, write_anchors
from wsn_localization.io.files.atomic import atomic_write, check_output
from wsn_localization.io.files.text import warn
from wsn_localization.io.site_file import save_site
from wsn_localization.io.zones import read_zones
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site
from wsn_localization.site.zones import zone_indices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        type=Path,
        nargs="*",
        metavar="SURVEY | WALK",
        help="one survey (a table, or a rosbag2 with RSSI and poses), or walks (run folders, bags "
        "or phone logs with marks); with none, --anchors gives a site for ranges",
    )
    add("--anchors", type=Path, metavar="CSV", help="the anchors' positions, where known")
    add("--zones", type=Path, metavar="GEOJSON", help="rooms as named polygons")
    options.add_map_option(parser, "a Nav2 map of where the target can be")
    add("-o", "--output", type=Path, required=True, metavar="SITE.npz")
    add("--dimensions", type=int, choices=(2, 3), help="default: 3 if z varies within a floor")
    add(
        "--height", type=float, metavar="Z", help="z of the antenna that measures ranges, in metres"
    )
    add("--target", metavar="NAME", help="the tag that walked, where the walks hold several")
    add("--plot", type=Path, metavar="PNG", help="picture of the walks (default: SITE-walks.png)")
    add("--write-anchors", type=Path, metavar="CSV", help="save the anchors' places as estimated")
    options.add_settings_options(parser)
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs = (*arguments.sources, arguments.anchors, arguments.zones, *options.map_paths(arguments))
    check_output(arguments.output, inputs)
    for path, what in ((arguments.plot, "picture"), (arguments.write_anchors, "anchors")):
        if path:
            check_output(path, inputs)
            if path.resolve() == arguments.output.resolve():
                raise InputError(f"{path}: the {what} would replace the site")
    if not math.isfinite(arguments.height or 0.0):
        raise InputError("--height must be a finite number")
    layout = options.layout_of(arguments)
    premises = Premises(
        read_anchors(arguments.anchors, layout) if arguments.anchors else {},
        read_zones(arguments.zones, layout) if arguments.zones else (),
        *options.maps_of(arguments),
        arguments.dimensions,
        arguments.height,
        read_anchor_floors(arguments.anchors, layout) if arguments.anchors else {},
    )
    settings = options.settings_of(arguments)
    reading = Reading(layout, options.remap_of(arguments), settings, arguments.target)
    with progress_bars() as progress:
        fitted = fit_files(arguments.sources, premises, reading, progress)
    _warn_of_mismatches(fitted.site, arguments)
    save_site(arguments.output, fitted.site)
    if arguments.write_anchors:
        _write_anchors(arguments.write_anchors, fitted.site)
    print(describe_fit(fitted, InertialParameters().step_length))
    for warning in warnings_of(fitted):
        warn(warning)
    # A site that goes to a pipe has no folder for a picture.
    if fitted.placement and (arguments.plot or arguments.output.is_file()):
        path = arguments.plot or arguments.output.with_name(f"{arguments.output.stem}-walks.png")
        with atomic_write(path, "wb") as file:
            file.write(walk_picture(fitted.site, fitted.placement))
        print(f"The walks are drawn in {path}")
    return 0


def _write_anchors(path: Path, site: Site) -> None:
    errors, floors = {}, {}
    if RangeMap.key in site.models:
        known = RangeMap.of(site)
        errors = dict(zip(known.anchors.tolist(), known.place_errors, strict=False))
        floors = dict(zip(known.anchors.tolist(), known.floors.tolist(), strict=False))
    write_anchors(path, anchor_places(site), errors, floors)


def _warn_of_mismatches(site: Site, arguments: argparse.Namespace) -> None:
    """Files that are each well formed may still be in different frames, units or spellings."""
    survey = site.survey
    heard = list(survey.anchors)
    if RangeMap.key in site.models:
        ranges = RangeMap.of(site)
        heard += ranges.anchors[ranges.learned].tolist()
    if heard and site.anchor_positions and site.anchor_positions.keys().isdisjoint(heard):
        warn(f"{arguments.anchors}: names none of the survey's anchors, like {heard[0]!r}")
    options.warn_of_map_mismatches(site, arguments)
    if not (site.zones and len(survey)):
        return
    if survey.positions is None:
        warn(f"{arguments.zones}: of no use to a survey without x and y")
    elif (zone_indices(site.zones, survey.positions, survey.floors) < 0).all():
        warn(
            f"{arguments.zones}: none of the survey lies in a zone; "
            "are both in the same frame and unit?"
        )
