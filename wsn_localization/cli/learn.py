"""`wsn-loc learn`: learns or renews a site from runs that have no positions."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from wsn_localization.cli import options
from wsn_localization.cli.progress import progress_bars
from wsn_localization.core.errors import InputError
from wsn_localization.drivers.recordings import read_recording
from wsn_localization.drivers.walk_files import Reading, read_use
from wsn_localization.estimators.dumont.first_map import learned_scans
from wsn_localization.fitting.renewal.record import RECORD, require_renewable
from wsn_localization.fitting.renewal.renew import renew
from wsn_localization.fitting.renewal.report import describe_renewal
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.site_file import load_site, replace_site, save_site
from wsn_localization.io.zones import read_zones
from wsn_localization.pipeline.anchor_checks import calibrate_ranges
from wsn_localization.pipeline.learning import describe_learning, learn_site, unsurveyed_site
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

_MOVED = 0.5  # metres; less is a better measurement of the same place


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "runs",
        type=Path,
        nargs="*",
        metavar="RUN",
        help="run folders, bags or phone logs; with none, write a first guess for `run --learn`",
    )
    add("--anchors", type=Path, metavar="CSV", help="the anchors' positions")
    add("--site", type=Path, metavar="SITE.npz", help="renew this site, or go on learning it")
    add("--zones", type=Path, metavar="GEOJSON", help="rooms as named polygons")
    options.add_map_option(parser, "a Nav2 map of where the target can be")
    add("-o", "--output", type=Path, required=True, metavar="SITE.npz")
    options.add_settings_options(parser)
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.anchors or arguments.site):
        raise InputError("give the anchors' positions with --anchors, or a site with --site")
    # The site that is renewed may be replaced: it is read first, and written whole or not at all.
    check_output(
        arguments.output, (arguments.anchors, arguments.zones, *options.map_paths(arguments))
    )
    settings = options.settings_of(arguments)
    earlier = load_site(arguments.site) if arguments.site else unsurveyed_site({})
    start = _updated(earlier, arguments)
    layout, remap = options.layout_of(arguments), options.remap_of(arguments)
    if arguments.site and _is_to_be_renewed(start, arguments):
        return _renew(start, _moved(earlier, start), Reading(layout, remap, settings), arguments)
    runs = [read_recording(path, layout, remap) for path in arguments.runs]
    with progress_bars() as progress:
        site, learned = learn_site(start, runs, settings, progress, _moved(earlier, start))
    save_site(arguments.output, site)
    print(describe_learning(start, learned))
    return 0


def _is_to_be_renewed(site: Site, arguments: argparse.Namespace) -> bool:
    """A site that was never surveyed is the publication's learner's. So is a first guess, from
    path loss, for anchors that were given a new place and have not been recorded yet."""
    if RECORD in site.models and not arguments.runs:
        raise InputError("give the recordings to renew the site from")
    return (learned_scans(site) is None or RangeMap.key in site.models) and bool(arguments.runs)


def _renew(site: Site, moved: set[str], reading: Reading, arguments: argparse.Namespace) -> int:
    runs = (read_recording(path, reading.layout, reading.remap) for path in arguments.runs)
    site, lines = calibrate_ranges(site, runs, reading.settings)
    is_updated = lines or arguments.anchors or arguments.zones or any(options.map_paths(arguments))
    if len(site.survey) or not lines:
        require_renewable(site)
        with progress_bars() as progress:
            renewal = renew(site, read_use(arguments.runs, reading, progress), progress, moved)
        site, is_updated = renewal.site, is_updated or renewal.is_taken
        lines.append(describe_renewal(renewal))
    output, kept = arguments.output, None
    if is_updated or not (output.exists() and output.samefile(arguments.site)):
        kept = replace_site(output, site)
    print("\n".join(lines))
    if kept:
        print(f"The earlier file is kept as {kept}")
    return 0


def _updated(site: Site, arguments: argparse.Namespace) -> Site:
    layout = options.layout_of(arguments)
    anchors = read_anchors(arguments.anchors, layout) if arguments.anchors else {}
    return replace(
        options.with_maps(site, arguments),
        anchor_positions={**site.anchor_positions, **anchors},
        zones=tuple(read_zones(arguments.zones, layout)) if arguments.zones else site.zones,
    )


def _moved(earlier: Site, now: Site) -> set[str]:
    return {
        name
        for name, place in earlier.anchor_positions.items()
        if math.dist(place[:2], now.anchor_positions[name][:2]) > _MOVED
    }
