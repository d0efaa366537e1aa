"""wsn-loc record"""

import argparse
from pathlib import Path

from wsn_localization.cli import live, mqtt, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="a new folder for the bag")
    add("--storage", choices=("mcap", "sqlite3"), default="mcap", help="default: %(default)s")
    add("--topic", action="append", default=[], help="record this one too; may be repeated")
    add("--use-sim-time", action="store_true", help="note arrivals by /clock")
    options.add_remap_option(parser)
    live.add_listener_options(parser)
    mqtt.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from wsn_localization.io.bags.writer import BagWriter
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.recorder import RecorderNode

    words = live.ros_arguments(arguments, options.remap_of(arguments))
    if arguments.use_sim_time:
        words[2:2] = ["-p", "use_sim_time:=true"]
    topics = [live.ros_name(topic) for topic in arguments.topic]
    with mqtt.bridge(arguments, words):
        writer = BagWriter(arguments.output, arguments.storage)
        try:
            spin(lambda: RecorderNode(writer, topics, arguments.duration), words)
        finally:
            writer.close()
    print(f"{arguments.output}: {writer.saved} messages")
    return 0
