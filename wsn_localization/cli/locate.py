"""`wsn-loc locate`: one estimate for each scan."""

import argparse
from pathlib import Path

from wsn_localization.cli import options
from wsn_localization.core.errors import InputError
from wsn_localization.io.estimates import write_estimates
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.files.text import warn
from wsn_localization.io.site_file import load_site
from wsn_localization.io.surveys.reader import read_scans
from wsn_localization.pipeline.locating import locate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="a file that `fit` wrote")
    parser.add_argument("scans", type=Path, metavar="SCANS", help="a survey without labels")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    options.add_method_options(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    check_output(arguments.output, (arguments.site, arguments.scans))
    settings = options.settings_of(arguments)
    site = load_site(arguments.site)
    scans, targets = read_scans(arguments.scans, options.layout_of(arguments), site.anchor_columns)
    if scans.anchors and site.anchor_columns.keys().isdisjoint(scans.anchors):
        raise InputError(
            f"{arguments.scans}: none of its anchors, such as {scans.anchors[0]!r}, is among "
            f"those of {arguments.site}, such as {site.survey.anchors[0]!r}"
        )
    estimates = locate(site, scans, arguments.method, settings, warn)
    if targets is not None:
        for estimate, target in zip(estimates, targets, strict=True):
            estimate.target = target
    write_estimates(arguments.output, estimates, site, timed=scans.times is not None)
    if empty := sum(e.pose is None and (site.dimensions > 0 or e.zone is None) for e in estimates):
        warn(f"{arguments.scans}: {empty} of {len(scans)} scans gave no estimate, and an empty row")
    return 0
