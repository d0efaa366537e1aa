"""In place of nav2_bringup's file of this name: the map server, this localizer as amcl, and their
lifecycle manager.

ros2 launch wsn_localization localization_launch.py site:=site.npz map:=map.yaml
"""

from pathlib import Path

from launch_ros.actions import Node
from launch_ros.descriptions import ParameterFile

from wsn_localization.core.errors import InputError
from wsn_localization.nodes.bringup.arguments import SITE, is_true, localizer
from wsn_localization.nodes.bringup.launching import launch_description
from wsn_localization.nodes.bringup.supervisor import RESPAWN_DELAY

ARGUMENTS = {
    **SITE,
    "map": ("", "The map's YAML file; empty takes the map server's from params_file."),
    "autostart": ("true", "Have the lifecycle manager start the map server and amcl at once."),
    "use_respawn": ("false", "Start the map server again if it dies, as is always done for ours."),
    "log_level": ("info", "That of the map server and the lifecycle manager."),
}
DEFAULTS = {"profile": "robot", "nav2": "true", "namespaced_tf": "true", "use_sim_time": "false"}


def nodes(arguments):
    if not (arguments["map"] or arguments["params_file"]):
        raise InputError("give map:=MAP.yaml, or a params_file with the map server's yaml_filename")
    return localizer({**arguments, "nav2": "true"}, {"nav2.autostart": False})


def nav2_nodes(arguments, placing):
    clock = {"use_sim_time": bool(arguments["use_sim_time"]) and is_true(arguments, "use_sim_time")}
    own = dict(clock)
    if arguments["map"]:
        own["yaml_filename"] = str(Path(arguments["map"]).expanduser().absolute())
    shared = {
        "output": "screen",
        "arguments": ["--ros-args", "--log-level", arguments["log_level"]],
        **placing,
    }
    managing = {"autostart": is_true(arguments, "autostart"), "node_names": ["map_server", "amcl"]}
    return [
        Node(
            package="nav2_map_server",
            executable="map_server",
            name="map_server",
            parameters=[*nav2_file(arguments, own), own],
            respawn=is_true(arguments, "use_respawn"),
            respawn_delay=RESPAWN_DELAY,
            **shared,
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_localization",
            parameters=[clock | managing],
            **shared,
        ),
    ]


def nav2_file(arguments, overrides):
    """params_file as Nav2's own launch files read it: under the namespace, with substitutions."""
    if not arguments["params_file"]:
        return []
    from nav2_common.launch import RewrittenYaml

    rewritten = RewrittenYaml(
        source_file=str(Path(arguments["params_file"]).expanduser()),
        root_key=arguments["namespace"].strip("/"),
        param_rewrites={name: str(value) for name, value in overrides.items()},
        convert_types=True,
    )
    return [ParameterFile(rewritten, allow_substs=True)]


def generate_launch_description():
    return launch_description(ARGUMENTS, nodes, DEFAULTS, nav2_nodes)
