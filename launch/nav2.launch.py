"""The localizer in AMCL's place: `ros2 launch wsn_localization nav2.launch.py site:=site.npz`."""

from wsn_localization.nodes.bringup.arguments import SITE, is_true, localizer
from wsn_localization.nodes.bringup.launching import launch_description

ARGUMENTS = {
    **SITE,
    "autostart": ("true", "false keeps amcl unconfigured until a lifecycle manager starts it."),
}


def nodes(arguments):
    return localizer(arguments, {"nav2.autostart": is_true(arguments, "autostart")})


def generate_launch_description():
    return launch_description(ARGUMENTS, nodes, {"profile": "robot", "nav2": "true"})
