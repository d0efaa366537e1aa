"""Picks the command, and turns bad input into exit status 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from wsn_localization.core.errors import InputError
from wsn_localization.core.memory import suit_memory_to_batches
from wsn_localization.core.threads import limit_blas_threads
from wsn_localization.drivers.extras import require_ros

# Each is a module beside this one, with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "setup": "set up a site in the browser, from the floor plan to live positions",
    "fit": "learn a site from a survey or from walks, and print the accuracy to expect",
    "locate": "estimate a position for each scan by itself",
    "track": "follow a recording: a run folder, a bag or a phone's log",
    "evaluate": "compare estimates with the truth",
    "simulate": "write a scenario's survey and run, with its truth",
    "learn": "learn a site with no survey, or renew one, from runs that have no positions",
    "reproduce": "run the publications' experiments, ours beside theirs",
    "run": "start the live nodes",
    "demo": "run the live nodes on the simulator, and report how they did",
    "record": "write live topics to a rosbag2",
    "play": "publish a recording",
    "survey": "collect a survey while driving or walking",
    "edit": "draw rooms and place anchors on a floor plan, in the browser",
}
_NEED_ROS = ("play",)


def main(argv: Sequence[str] | None = None) -> int:
    limit_blas_threads()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # a room's name, in an ASCII locale
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="wsn-loc", description="Indoor localization from radio signals and motion."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported: the offline ones must work without ROS.
        if words[:1] == [name]:
            module = import_module(f"wsn_localization.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    arguments = parser.parse_args(words)
    suit_memory_to_batches()
    try:
        if arguments.command in _NEED_ROS:
            require_ros("this command")
        return int(arguments.handler(arguments))
    except InputError as error:
        message = str(error)
    except BrokenPipeError:  # as after `| head`; Python would complain again at its last flush
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return 130
    print(f"wsn-loc {arguments.command}: {message}", file=sys.stderr)
    return 2
