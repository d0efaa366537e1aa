"""wsn-loc record"""

import argparse
from contextlib import closing
from pathlib import Path

from wsn_localization.cli import live, mqtt, options
from wsn_localization.io.bags.writer import BagWriter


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
    record = _record_here if live.is_standalone(arguments) else _record_topics
    print(f"{arguments.output}: {record(arguments).saved} messages")
    return 0


def _record_topics(arguments: argparse.Namespace) -> BagWriter:
    from wsn_localization.nodes.runtime.spinning import spin
    from wsn_localization.nodes.tools.recorder import RecorderNode

    words = live.ros_arguments(arguments, options.remap_of(arguments))
    if arguments.use_sim_time:
        words[2:2] = ["-p", "use_sim_time:=true"]
    topics = [live.ros_name(topic) for topic in arguments.topic]
    with (
        mqtt.bridge_node(mqtt.listening(arguments), words),
        closing(BagWriter(arguments.output, arguments.storage)) as writer,
    ):
        spin(lambda: RecorderNode(writer, topics, arguments.duration), words)
    return writer


def _record_here(arguments: argparse.Namespace) -> BagWriter:
    from wsn_localization.standalone.loop import run_job, stop_signal
    from wsn_localization.standalone.recorder import Recorder

    bridge, stopping = mqtt.own_bridge(mqtt.listening(arguments)), stop_signal()
    with closing(BagWriter(arguments.output, arguments.storage)) as writer:
        print(f"Recording to {writer.path}; Ctrl-C ends it.", flush=True)
        run_job(Recorder(writer, arguments.duration), bridge, stopping)
    return writer
