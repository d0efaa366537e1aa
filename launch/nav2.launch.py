"""The localizer in AMCL's place: `ros2 launch wsn_localization nav2.launch.py site:=site.npz`."""

from wsn_localization.nodes.bringup.launching import SITE, is_true, launch_description, localizer

ARGUMENTS = {
    **SITE,
    "autostart": ("true", "false leaves the lifecycle of amcl to Nav2's lifecycle manager."),
}


def nodes(arguments):
    return localizer(arguments, {"nav2.autostart": is_true(arguments, "autostart")})


def generate_launch_description():
    return launch_description(ARGUMENTS, nodes, {"profile": "robot", "nav2": "true"})
