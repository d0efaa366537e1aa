"""The localizer on a recording:
`ros2 launch wsn_localization replay.launch.py site:=site.npz bag:=my_bag`."""

from wsn_localization.nodes.bringup.arguments import SITE, is_true, localizer
from wsn_localization.nodes.bringup.graph import GraphNode, follows_clock, frame_settings
from wsn_localization.nodes.bringup.launching import launch_description

ARGUMENTS = {
    **SITE,
    "bag": (None, "A rosbag2, or a run folder."),
    "rate": ("1", "Recorded seconds for each real one."),
    "loop": ("false", "Start again at the end."),
}


def nodes(arguments):
    graph = localizer(arguments)
    words = ["play", arguments["bag"], "--rate", arguments["rate"]]
    words += ["--clock"] if follows_clock(graph) else []
    words += ["--loop"] if is_true(arguments, "loop") else []
    words += ["--wait-for", *(node.ros_name for node in graph)]
    return [
        *graph,
        GraphNode("player", frame_settings(graph), essential=True, command=tuple(words)),
    ]


def generate_launch_description():
    return launch_description(ARGUMENTS, nodes, {"profile": "robot", "use_sim_time": "true"})
