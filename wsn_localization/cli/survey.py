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
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.extras import require_ros
from wsn_localization.drivers.mqtt.bridge import Bridge
from wsn_localization.io.files.text import warn
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.zones import read_zones
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.standalone.loop import run_job, stop_signal
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.surveyor import ScanSurveyor, SurveyOptions, Surveyor
from wsn_localization.surveying.terminal import Terminal
from wsn_localization.surveying.walk import Walk
from wsn_localization.surveying.walk_log import WalkLog
from wsn_localization.surveying.walk_surveyor import WalkSurveyor

_SCANS_AT_A_CLICK = 10
_Feed = Callable[[ScanSurveyor | WalkSurveyor, Terminal], None]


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
    output, room, source = Path(arguments.output), arguments.room.strip(), _source(arguments)
    if len(room) > MAX_NAME_LENGTH or not room.isprintable():
        raise InputError(f"--room takes up to {MAX_NAME_LENGTH} printable characters")
    if arguments.scans is not None and arguments.scans < 1:
        raise InputError("--scans must be at least 1")
    scans = arguments.scans or (_SCANS_AT_A_CLICK if source == "click" else 0)
    chosen = SurveyOptions(source, room, arguments.target, scans, arguments.duration)
    feed = _feeder(arguments, source)
    maps, zones = _maps(arguments), read_zones(arguments.zones) if arguments.zones else ()
    web.settings(arguments)  # a port that is taken is refused before a file is made
    mqtt.check_broker(arguments, PermissionError)  # one that is not up yet is waited for
    with ExitStack() as stack:
        surveyor: ScanSurveyor | WalkSurveyor
        if source == "marks":
            walk = Walk(stack.enter_context(closing(WalkLog(output))), maps, arguments.floor)
            surveyor = WalkSurveyor(walk, chosen)
        else:
            log = stack.enter_context(
                closing(SurveyLog(output, source != "none", room, arguments.floor))
            )
            surveyor = ScanSurveyor(log, _progress_of(log, maps, arguments.floor), chosen)
        progress = surveyor.progress
        if arguments.web:
            from wsn_localization.web.plans import grid_plan
            from wsn_localization.web.server import PageServer
            from wsn_localization.web.survey import SurveyPage

            files = dict(arguments.maps)
            plans = [grid_plan(floor, space, files[floor]) for floor, space in maps.items()]
            server = PageServer(SurveyPage(progress, output, plans, zones), arguments.web)
            stack.enter_context(closing(server)).announce()
        with closing(Terminal(surveyor, output)) as terminal, closing(surveyor):
            feed(surveyor, terminal)
    if not progress.scans():
        mqtt.check_broker(arguments)
    if picture := progress.coverage(progress.floor).picture():
        print(picture)
    print(f"{output}: {progress.summary()}")
    if isinstance(progress, Walk) and progress.scans() and not progress.marks:
        warn(f"{output}: the walk has no mark, and `fit` needs at least one")
    return 0


def _feeder(arguments: argparse.Namespace, source: str) -> _Feed:
    """What runs the survey to its end: a node or, without ROS, a loop on the broker."""
    bridged = mqtt.listening(arguments, arguments.target)
    if live.is_standalone(arguments):
        if source not in ("marks", "none"):
            require_ros(f"a survey by --pose {source}, and not by --room or as a walk,")
        return partial(_feed_here, mqtt.own_bridge(bridged))
    return partial(_feed_node, bridged, live.ros_arguments(arguments, options.remap_of(arguments)))


def _feed_here(bridge: Bridge, surveyor: Surveyor, terminal: Terminal) -> None:
    stopping = stop_signal()
    terminal.start()
    run_job(surveyor, bridge, stopping, watch=terminal.update)


def _feed_node(
    bridged: Settings, words: list[str], surveyor: ScanSurveyor | WalkSurveyor, terminal: Terminal
) -> None:
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.surveyor import survey_node

    with mqtt.bridge_node(bridged, words):
        spin(lambda: survey_node(surveyor, terminal), words)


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
