"""wsn-loc survey"""

import argparse
from contextlib import closing
from pathlib import Path

from wsn_localization.cli import live, options
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.io.csv.surveys import read_survey
from wsn_localization.io.maps import read_map
from wsn_localization.io.surveying.coverage import Coverage
from wsn_localization.io.surveying.log import SurveyLog
from wsn_localization.io.tables.layout import Layout

_SCANS_AT_A_CLICK = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="SURVEY.csv", help="is appended to")
    add(
        "--pose",
        metavar="SOURCE",
        help="tf (map -> base_link; the default), click (RViz's Publish Point), a topic such as "
        "amcl_pose, or none (the default with --room)",
    )
    add("--room", default="", metavar="NAME", help="label the scans with this zone")
    add("--floor", type=int, metavar="N", help="label the scans with this floor")
    add(
        "--scans",
        type=int,
        metavar="N",
        help=f"scans at each click (default: {_SCANS_AT_A_CLICK}), or else in all",
    )
    add("--target", default="", metavar="NAME", help="take this tag's scans, not the robot's")
    add("--map", type=Path, metavar="YAML", help="a Nav2 map, to show what is left to cover")
    options.add_remap_option(parser)
    live.add_listener_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.surveyor import SurveyOptions, SurveyorNode

    room = arguments.room.strip()
    source = live.ros_name(arguments.pose or ("none" if room else "tf"))
    if source == "none" and not room:
        raise InputError("--pose none needs --room")
    if len(room) > MAX_NAME_LENGTH or not room.isprintable():
        raise InputError(f"--room takes up to {MAX_NAME_LENGTH} printable characters")
    if arguments.scans is not None and arguments.scans < 1:
        raise InputError("--scans must be at least 1")
    scans = arguments.scans or (_SCANS_AT_A_CLICK if source == "click" else 0)
    chosen = SurveyOptions(source, room, arguments.target, scans, arguments.duration)
    words = live.ros_arguments(arguments, options.remap_of(arguments))
    coverage = Coverage(read_map(arguments.map) if arguments.map else None)
    with closing(SurveyLog(arguments.output, source != "none", room, arguments.floor)) as log:
        if log.had_rows:
            # A robot that has hardly moved leaves coordinates that look like degrees.
            earlier = read_survey(arguments.output, Layout(length_unit="m"))
            coverage.add_survey(earlier, arguments.floor)
        spin(lambda: SurveyorNode(log, coverage, chosen), words)
    if picture := coverage.picture():
        print(picture)
    print(f"{arguments.output}: {coverage.summary()}")
    return 0
