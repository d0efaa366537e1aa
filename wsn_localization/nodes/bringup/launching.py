"""What the launch files share. Only they import this, since it needs ROS's launch packages."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from wsn_localization.core.parameters import Settings
from wsn_localization.io.files.resources import resource_path
from wsn_localization.nodes.bringup.arguments import (
    COMMON,
    Arguments,
    Declarations,
    is_true,
    own_namespace,
)
from wsn_localization.nodes.bringup.graph import GraphNode, follows_clock, write_parameter_file
from wsn_localization.nodes.bringup.supervisor import BAD_INPUT, RESPAWN_DELAY

_NAMESPACED_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def launch_description(
    own: Declarations,
    nodes: Callable[[Arguments], list[GraphNode]],
    defaults: Arguments | None = None,
    others: Callable[[Arguments, Settings], list[Node]] | None = None,
) -> LaunchDescription:
    """`own` are a file's own arguments, and `defaults` its other defaults for the common ones.

    `others` gives other packages' nodes, from the arguments and the namespace and remappings.
    """
    declared = {**own, **COMMON}

    def actions(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        arguments = {name: given[name] for name in declared}
        namespace, arguments["namespace"] = own_namespace(
            arguments["namespace"], given.get("ros_namespace", "")
        )
        placing = {
            "namespace": namespace or None,
            "remappings": _NAMESPACED_TF if is_true(arguments, "namespaced_tf") else None,
        }
        folder, graph = temporary_folder(), nodes(arguments)
        started = [_action(node, folder, placing) for node in graph]
        started += others(arguments, placing) if others else []
        return [*started, _rviz(graph, placing)] if is_true(arguments, "rviz") else started

    declarations = [
        DeclareLaunchArgument(
            name, default_value=(defaults or {}).get(name, default), description=text
        )
        for name, (default, text) in declared.items()
    ]
    # Without the group's scope, these defaults would take the place of those of a launch file
    # that includes this one: an empty params_file would reach Nav2.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=actions)])])


def say(text: str) -> None:
    get_logger("wsn_localization").info(text)


def temporary_folder() -> Path:
    """One that lasts as long as the launch does."""
    folder = tempfile.mkdtemp(prefix="wsn-loc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _action(node: GraphNode, folder: Path, placing: Settings) -> Node:
    def on_exit(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
        if context.is_shutdown or not (node.essential or event.returncode == BAD_INPUT):
            return None
        if event.returncode:
            # An exception is the only way to make launch end with a status other than 0.
            raise RuntimeError(f"{node.name} failed with status {event.returncode}")
        return Shutdown()

    return Node(
        package="wsn_localization",
        executable="wsn-loc" if node.command else "node",
        arguments=list(node.command or [node.name]),
        name=node.ros_name,
        exec_name=node.name,
        parameters=[str(write_parameter_file(node, folder))],
        output="screen",
        on_exit=on_exit,
        respawn=not node.essential,
        respawn_delay=RESPAWN_DELAY,
        **placing,
    )


def _rviz(graph: list[GraphNode], placing: Settings) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(resource_path("rviz", "wsn_localization.rviz"))],
        parameters=[{"use_sim_time": follows_clock(graph)}],
        **placing,
    )
