"""The localizer on a robot: `ros2 launch wsn_localization robot.launch.py site:=site.npz`."""

from wsn_localization.nodes.bringup.arguments import SITE, localizer
from wsn_localization.nodes.bringup.launching import launch_description


def generate_launch_description():
    return launch_description(SITE, localizer, {"profile": "robot"})
