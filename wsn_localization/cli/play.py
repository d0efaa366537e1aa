"""wsn-loc play"""

import argparse
from pathlib import Path

from wsn_localization.cli import live, options
from wsn_localization.io.runs import is_bag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="RUN", help="a run folder, a rosbag2 or a phone's log")
    add("--rate", type=live.positive, default=1.0, metavar="R", help="times real time")
    add("--clock", action="store_true", help="publish /clock, for nodes on simulated time")
    add("--loop", action="store_true", help="start again at the end, with the same stamps")
    add("--no-wait", action="store_true", help="begin without waiting for a subscriber")
    add(
        "--wait-for",
        nargs="+",
        action="extend",
        default=[],
        metavar="NODE",
        help="begin only when these nodes listen",
    )
    options.add_remap_option(parser)
    live.add_node_options(parser)
    options.add_layout_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.player import BagPlayer, FolderPlayer, PlayOptions

    chosen = PlayOptions(
        arguments.run,
        arguments.rate,
        arguments.clock,
        arguments.loop,
        not arguments.no_wait,
        arguments.wait_for,
        options.layout_of(arguments),
        options.remap_of(arguments),
    )
    player = BagPlayer if is_bag(arguments.run) else FolderPlayer
    spin(lambda: player(chosen), live.ros_arguments(arguments, {}))
    return 0
