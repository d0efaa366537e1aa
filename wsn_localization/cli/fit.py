"""`wsn-loc fit`: from a survey to a site file."""

import argparse
from pathlib import Path

import numpy as np

from wsn_localization.cli import options
from wsn_localization.cli.progress import progress_bars
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.ranges import anchor_dimensions, given_range_map
from wsn_localization.fitting.summary import describe
from wsn_localization.io.csv.anchors import read_anchors
from wsn_localization.io.csv.surveys import read_survey, with_dimensions
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.files.text import warn
from wsn_localization.io.runs import is_bag
from wsn_localization.io.site_file import save_site
from wsn_localization.io.zones import read_zones
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import zone_indices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("survey", type=Path, nargs="?", metavar="SURVEY", help="a CSV file, or a rosbag2")
    add("--anchors", type=Path, metavar="CSV", help="the anchors' positions, where known")
    add("--zones", type=Path, metavar="GEOJSON", help="rooms as named polygons")
    options.add_map_option(parser, "a Nav2 map of where the target can be")
    add("-o", "--output", type=Path, required=True, metavar="SITE.npz")
    add("--dimensions", type=int, choices=(2, 3), help="default: 3 if z varies within a floor")
    options.add_remap_option(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs = (arguments.survey, arguments.anchors, arguments.zones, *options.map_paths(arguments))
    check_output(arguments.output, inputs)
    layout = options.layout_of(arguments)
    anchors = read_anchors(arguments.anchors, layout) if arguments.anchors else {}
    zones = read_zones(arguments.zones, layout) if arguments.zones else ()
    free_space, floor_maps = options.maps_of(arguments)
    if arguments.survey is None:
        if not arguments.anchors:
            raise InputError("give a survey, walks with marks, or --anchors for a site of ranges")
        dimensions = arguments.dimensions or anchor_dimensions(anchors)
        empty = Survey.from_dense((), np.zeros((0, 0)), np.zeros((0, dimensions)))
        models = given_range_map(anchors, dimensions).stored()
        save_site(arguments.output, Site(empty, anchors, zones, free_space, models, floor_maps))
        return 0
    survey = _survey(arguments)
    _warn_of_mismatches(Site(survey, anchors, zones, free_space, floor_maps=floor_maps), arguments)
    with progress_bars() as progress:
        site = fit_site(survey, anchors, zones, free_space, progress, floor_maps)
    save_site(arguments.output, site)
    print(describe(site))
    return 0


def _survey(arguments: argparse.Namespace) -> Survey:
    path = arguments.survey
    if not is_bag(path):
        return read_survey(path, options.layout_of(arguments))
    from wsn_localization.io.bags import read_bag_survey

    survey = read_bag_survey(path, options.remap_of(arguments))
    return with_dimensions(survey, arguments.dimensions, path)


def _warn_of_mismatches(site: Site, arguments: argparse.Namespace) -> None:
    """Files that are each well formed may still be in different frames, units or spellings."""
    survey, advice = site.survey, "are both in the same frame and unit?"
    if site.anchor_positions and site.anchor_columns.keys().isdisjoint(site.anchor_positions):
        warn(f"{arguments.anchors}: names none of the survey's anchors, like {survey.anchors[0]!r}")
    options.warn_of_map_mismatches(site, arguments)
    if survey.positions is None:
        if arguments.zones:
            warn(f"{arguments.zones}: of no use to a survey without x and y")
        return
    if site.zones and (zone_indices(site.zones, survey.positions, survey.floors) < 0).all():
        warn(f"{arguments.zones}: none of the survey lies in a zone; {advice}")
