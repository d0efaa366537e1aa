"""`wsn-loc learn`: a site from anchor positions and runs that have no positions."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from wsn_localization.cli import options
from wsn_localization.cli.progress import progress_bars
from wsn_localization.core.errors import InputError
from wsn_localization.drivers.recordings import read_recording
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.io.zones import read_zones
from wsn_localization.pipeline.learning import describe_learning, learn_site, unsurveyed_site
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
    add("--site", type=Path, metavar="SITE.npz", help="start from this site, and refresh its map")
    add("--zones", type=Path, metavar="GEOJSON", help="rooms as named polygons")
    options.add_map_option(parser, "a Nav2 map of where the target can be")
    add("-o", "--output", type=Path, required=True, metavar="SITE.npz")
    options.add_settings_options(parser)
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.anchors or arguments.site):
        raise InputError("give the anchors' positions with --anchors, or a site with --site")
    # The site that is refreshed may be replaced: it is read first, and written whole or not at all.
    check_output(
        arguments.output, (arguments.anchors, arguments.zones, *options.map_paths(arguments))
    )
    settings = options.settings_of(arguments)
    earlier = load_site(arguments.site) if arguments.site else unsurveyed_site({})
    start = _updated(earlier, arguments)
    layout, remap = options.layout_of(arguments), options.remap_of(arguments)
    runs = [read_recording(path, layout, remap) for path in arguments.runs]
    with progress_bars() as progress:
        site, learned = learn_site(start, runs, settings, progress, _moved(earlier, start))
    save_site(arguments.output, site)
    print(describe_learning(start, learned))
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
