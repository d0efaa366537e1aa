"""What the launch files share. Only they import this, since it needs ROS's launch packages."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Settings
from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.settings import checked_settings
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.bringup.graph import GraphNode, graph_nodes, write_parameter_file
from wsn_localization.nodes.bringup.supervisor import RESPAWN_DELAY
from wsn_localization.pipeline.web_parameters import WebParameters

Arguments = Mapping[str, str]
# Each argument's default (None if it must be given) and description.
Declarations = Mapping[str, tuple[str | None, str]]

SITE: Declarations = {"site": (None, "The site file that `wsn-loc fit` wrote.")}
_COMMON: Declarations = {
    "namespace": ("", "Of every node and relative topic."),
    "use_sim_time": ("false", "Follow /clock."),
    "params_file": ("", "A parameter file, whose values win over the profile's."),
    "rviz": ("false", "Start the visualizer node and RViz."),
    "profile": ("", "robot, pedestrian, tag, thesis, or a parameter file."),
    "method": ("", "The localization method; empty leaves the default."),
    "nav2": ("false", "true stands in for AMCL; seed runs beside it and sets its initialpose."),
    "single_process": ("false", "Run all stages in one node."),
    "only": ("", "Start only these nodes, separated by commas."),
    "learn": ("", "Keep the radio map fresh in this site file."),
    "mqtt": ("", "HOST[:PORT] of an MQTT broker, which gives readings and gets the estimates."),
    "web": ("", "[HOST:]PORT at which to serve the page. The host defaults to 127.0.0.1."),
}
# These arguments set the parameter of the given name, unless they are empty.
_PARAMETER_OF = {"method": "method", "mqtt": "mqtt.broker"}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def launch_description(
    own: Declarations,
    nodes: Callable[[Arguments], list[GraphNode]],
    defaults: Arguments | None = None,
) -> Any:
    """`own` are a file's own arguments, and `defaults` its other defaults for the common ones."""
    declared = {**own, **_COMMON}

    def actions(context: Any) -> list[Any]:
        arguments = {name: context.launch_configurations[name] for name in declared}
        folder = temporary_folder()
        started = [_action(node, arguments["namespace"], folder) for node in nodes(arguments)]
        return [*started, _rviz(arguments)] if is_true(arguments, "rviz") else started

    declarations = [
        DeclareLaunchArgument(
            name, default_value=(defaults or {}).get(name, default), description=text
        )
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def localizer(arguments: Arguments, base: Settings | None = None) -> list[GraphNode]:
    """The graph that the common arguments ask for, on top of the `base` settings."""
    settings = dict(base or {})
    for file in ("profile", "params_file"):
        settings |= checked_settings(arguments[file] or None, {})
    if "site" in arguments:
        settings["site"] = str(Path(arguments["site"]).expanduser().absolute())
        load_site(Path(settings["site"]))  # or every node would fail, and be started again
    settings |= {key: arguments[name] for name, key in _PARAMETER_OF.items() if arguments[name]}
    if arguments["web"]:
        settings |= WebParameters.parse(arguments["web"]).settings()
    if arguments["nav2"] == "seed":
        settings["nav2.mode"] = "seed"
    elif is_true(arguments, "nav2"):
        settings["nav2.mode"] = "amcl"
    settings |= {
        name: True for name in ("use_sim_time", "single_process") if is_true(arguments, name)
    }
    only = [name for name in arguments["only"].split(",") if name]
    return graph_nodes(settings, only, learn=arguments["learn"], markers=is_true(arguments, "rviz"))


def is_true(arguments: Arguments, name: str) -> bool:
    if (value := arguments[name].lower()) not in _TRUTH:
        raise InputError(f"launch argument {name} is {value!r}, not true or false")
    return _TRUTH[value]


def temporary_folder() -> Path:
    """One that lasts as long as the launch does."""
    folder = tempfile.mkdtemp(prefix="wsn-loc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _action(node: GraphNode, namespace: str, folder: Path) -> Any:
    ending = {"respawn": True, "respawn_delay": RESPAWN_DELAY}
    return Node(
        package="wsn_localization",
        executable="wsn-loc" if node.command else "node",
        arguments=list(node.command or [node.name]),
        name=node.ros_name,
        exec_name=node.name,
        namespace=namespace or None,
        parameters=[str(write_parameter_file(node, folder))],
        output="screen",
        **({"on_exit": Shutdown()} if node.essential else ending),
    )


def _rviz(arguments: Arguments) -> Any:
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=arguments["namespace"] or None,
        arguments=["-d", str(resource_path("rviz", "wsn_localization.rviz"))],
        parameters=[{"use_sim_time": is_true(arguments, "use_sim_time")}],
    )
