"""Flags of the commands that are a ROS node themselves, where there is ROS."""

import argparse
import json
import math
import re

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.extras import has_ros, require_ros

_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
# ROS keeps these topics outside every namespace, so a rule must name them with their slash.
_GLOBAL_TOPICS = ("tf", "tf_static", "clock", "diagnostics")
_FRAMES = {"global": "map", "odom": "odom", "base": "base_link"}
_ROS_FLAGS = (
    *("namespace", "remap", "ros-args", "use-sim-time", "only", "topic", "learn"),
    *("nav2", "seed-amcl", "markers", *(f"{name}-frame" for name in _FRAMES)),
)


def is_standalone(arguments: argparse.Namespace) -> bool:
    """Whether there is no ROS, so that the command runs in one process. It then refuses the flags
    that need ROS."""
    if has_ros():
        return False
    for flag in _ROS_FLAGS:
        if getattr(arguments, flag.replace("-", "_"), None):
            require_ros(f"--{flag}")
    return True


def add_node_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", metavar="NAME", help="of the node and its relative topics")
    for name, default in _FRAMES.items():
        parser.add_argument(f"--{name}-frame", metavar="NAME", help=f"if it is not {default}")
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="all that follows goes to ROS"
    )


def add_listener_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", type=positive, default=math.inf, metavar="S", help="end after this long")
    add_node_options(parser)


def positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return number


def ros_name(name: str) -> str:
    if not _ROS_NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a ROS name: letters, digits, _ and /")
    return name


def remap_rules(remap: dict[str, str], namespace: str | None) -> list[str]:
    """The words that follow --ros-args."""
    rules = {ros_name(name): ros_name(topic) for name, topic in remap.items()}
    for name in _GLOBAL_TOPICS:
        if topic := rules.get(name, rules.get(f"/{name}")):
            rules[name] = rules[f"/{name}"] = topic
    if namespace and namespace != "/":
        rules["__ns"] = "/" + ros_name(namespace).lstrip("/")
    return [word for name, topic in rules.items() for word in ("-r", f"{name}:={topic}")]


def ros_arguments(arguments: argparse.Namespace, remap: dict[str, str]) -> list[str]:
    rules = remap_rules(remap, arguments.namespace)
    for name in _FRAMES:
        if frame := getattr(arguments, f"{name}_frame", None):
            rules += ["-p", f"{name}_frame_id:={json.dumps(frame)}"]
    return ["wsn-loc", "--ros-args", *rules, *arguments.ros_args]
