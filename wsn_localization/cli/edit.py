"""`wsn-loc edit`: draw rooms and place anchors in the browser. It needs no ROS."""

import argparse
import signal
import threading
from contextlib import closing, suppress
from pathlib import Path

from wsn_localization.cli import options, web
from wsn_localization.core.errors import InputError
from wsn_localization.web.drawing.draw import DrawPage
from wsn_localization.web.parameters import WebParameters
from wsn_localization.web.server import PageServer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_map_option(parser, "a Nav2 map, or in its place any picture of a plan")
    add("--zones", type=Path, metavar="GEOJSON", help="default: zones.geojson beside the map")
    add("--anchors", type=Path, metavar="CSV", help="default: anchors.csv beside the map")
    web.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    floors = [floor for floor, _ in arguments.maps]
    if not floors:
        raise InputError("give --map with a Nav2 map or a picture of the plan")
    if len(floors) > 1 and (None in floors or len(set(floors)) < len(floors)):
        raise InputError("--map: give each floor one map, as FLOOR=YAML")
    folder = arguments.maps[0].path.parent
    zones = arguments.zones or folder / "zones.geojson"
    page = DrawPage(arguments.maps, zones, arguments.anchors or folder / "anchors.csv")
    # A shell starts a background job with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    server = PageServer(page, arguments.web or WebParameters())
    with closing(server), suppress(KeyboardInterrupt):
        paths = ", ".join(str(file.path) for file in page.files.values())
        print(f"Saving in the page writes {paths}; Ctrl-C ends it.", flush=True)
        server.announce()
        threading.Event().wait()
    return 0
