"""`wsn-loc survey`: scans with their places in a file, or a walk with its marks in a folder."""

import argparse
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from wsn_localization.cli import live, mqtt, options, web
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.io.files.text import warn
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.zones import read_zones
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.walk import Walk
from wsn_localization.surveying.walk_log import WalkLog

_SCANS_AT_A_CLICK = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="SURVEY.csv|WALK/",
        help="a file for a survey, or a folder for a walk; either is continued if it exists",
    )
    add(
        "--pose",
        metavar="SOURCE",
        help="tf (map -> base_link; the default), a topic such as amcl_pose, click (stand at "
        "RViz's Publish Point), none (the default with --room), or marks (a walk; the default "
        "with a folder or --web)",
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
    options.add_map_option(parser, "a Nav2 map, to show what is left to cover")
    add("--zones", type=Path, metavar="GEOJSON", help="rooms for the page to show and to offer")
    web.add_arguments(parser)
    options.add_remap_option(parser)
    live.add_listener_options(parser)
    mqtt.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.survey_node import SurveyNode, SurveyOptions
    from wsn_localization.nodes.tools.surveyor import SurveyorNode
    from wsn_localization.nodes.tools.walk_surveyor import WalkSurveyorNode

    output, room, source = Path(arguments.output), arguments.room.strip(), _source(arguments)
    if len(room) > MAX_NAME_LENGTH or not room.isprintable():
        raise InputError(f"--room takes up to {MAX_NAME_LENGTH} printable characters")
    if arguments.scans is not None and arguments.scans < 1:
        raise InputError("--scans must be at least 1")
    scans = arguments.scans or (_SCANS_AT_A_CLICK if source == "click" else 0)
    chosen = SurveyOptions(source, room, arguments.target, scans, arguments.duration)
    words = live.ros_arguments(arguments, options.remap_of(arguments))
    maps, zones = _maps(arguments), read_zones(arguments.zones) if arguments.zones else ()
    web.settings(arguments)  # a port that is taken is refused before a file is made
    with ExitStack() as stack:
        stack.enter_context(mqtt.bridge(arguments, words, arguments.target))
        create: Callable[[], SurveyNode]
        if source == "marks":
            walk = Walk(stack.enter_context(closing(WalkLog(output))), maps, arguments.floor)
            progress: Progress = walk
            create = partial(WalkSurveyorNode, walk, chosen)
        else:
            log = SurveyLog(output, source != "none", room, arguments.floor)
            progress = _progress_of(stack.enter_context(closing(log)), maps, arguments.floor)
            create = partial(SurveyorNode, log, progress, chosen)
        if arguments.web:
            from wsn_localization.web.plans import grid_plan
            from wsn_localization.web.server import PageServer
            from wsn_localization.web.survey import SurveyPage

            files = dict(arguments.maps)
            plans = [grid_plan(floor, space, files[floor]) for floor, space in maps.items()]
            server = PageServer(SurveyPage(progress, output, plans, zones), arguments.web)
            stack.enter_context(closing(server)).announce()
        spin(create, words)
    if picture := progress.coverage(progress.floor).picture():
        print(picture)
    print(f"{output}: {progress.summary()}")
    if isinstance(progress, Walk) and progress.scans() and not progress.marks:
        warn(f"{output}: the walk has no mark, and `fit` needs at least one")
    return 0


def _source(arguments: argparse.Namespace) -> str:
    output = Path(arguments.output)
    is_file = output.is_file() or output.name.lower().endswith((".csv", ".csv.gz"))
    is_walk = arguments.output.endswith(os.sep) or output.is_dir() or arguments.web
    has_room = bool(arguments.room.strip())
    usual = "none" if has_room else "tf"
    source = live.ros_name(arguments.pose or ("marks" if is_walk else usual))
    if source == "marks" and is_file:
        raise InputError(
            f"{output}: marks go into a folder, so give -o a name such as walk/; to show a "
            f"survey's progress in the page, say --pose {usual}"
        )
    if source == "none" and not has_room:
        raise InputError("--pose none needs --room")
    return source


def _maps(arguments: argparse.Namespace) -> dict[int | None, FreeSpace]:
    plain, by_floor = options.maps_of(arguments)
    return {None: plain} if plain else dict(by_floor.items())


def _progress_of(log: SurveyLog, maps: dict[int | None, FreeSpace], floor: int | None) -> Progress:
    progress = Progress(maps, floor)
    if log.had_rows:
        # A robot that has hardly moved leaves coordinates that look like degrees.
        progress.coverage(floor).add_survey(read_survey(log.path, Layout(length_unit="m")), floor)
    return progress
