"""The arguments that all the launch files take, and the graph that they ask for."""

from collections.abc import Mapping
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.mqtt.broker import broker_of
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.bringup.graph import GraphNode, graph_nodes
from wsn_localization.settings.checked import checked_settings
from wsn_localization.web.parameters import WebParameters

Arguments = Mapping[str, str]
# Each argument's default (None if it must be given) and description.
Declarations = Mapping[str, tuple[str | None, str]]

SITE: Declarations = {"site": (None, "The site file that `wsn-loc fit` wrote.")}
COMMON: Declarations = {
    "namespace": ("", "The namespace of every node and relative topic."),
    "namespaced_tf": ("false", "Remap /tf and /tf_static into the namespace, as Nav2 does."),
    "use_sim_time": ("", "Follow /clock. Empty leaves that to the parameter files."),
    "profile": ("", "robot, pedestrian, tag, thesis, or a parameter file."),
    "params_file": ("", "A parameter file that wins over the profile. It may be Nav2's whole one."),
    "wsn_params_file": ("", "A parameter file for this package alone, which wins over both."),
    "rviz": ("false", "Start the visualizer node and RViz."),
    "method": ("", "The localization method; empty leaves the default."),
    "nav2": ("false", "true stands in for AMCL; seed runs beside it and sets its initialpose."),
    "single_process": ("false", "Run all stages in one node."),
    "only": ("", "Start only these nodes, separated by commas."),
    "learn": ("", "Keep the radio map fresh in this site file."),
    "web": ("", "[HOST:]PORT at which to serve the page. The host defaults to 127.0.0.1."),
    "mqtt": ("", "HOST[:PORT] of an MQTT broker, which gives readings and gets the estimates."),
    "mqtt_user": ("", "The user name for the broker."),
    "mqtt_password_file": ("", "A file whose first line is the password for the broker."),
    "mqtt_ca": ("", "Use TLS, and trust the authority in this PEM file."),
    "mqtt_allow": ("", "Follow only these tags, separated by commas."),
    "mqtt_robot": ("", "The tag or phone whose readings on the broker are the robot's."),
}
# Each of these arguments sets a parameter, unless it is empty.
_PARAMETER_OF = {
    "method": "method",
    "mqtt": "mqtt.broker",
    "mqtt_user": "mqtt.username",
    "mqtt_password_file": "mqtt.password_file",
    "mqtt_ca": "mqtt.ca_file",
    "mqtt_allow": "mqtt.allow",
    "mqtt_robot": "mqtt.robot",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def localizer(arguments: Arguments, base: Settings | None = None) -> list[GraphNode]:
    """The graph that the common arguments ask for, on top of the `base` settings.

    What would make a node fail is refused here, once.
    """
    settings = {**(base or {}), **_from_files(arguments), **_from_arguments(arguments)}
    if "site" in arguments:
        settings["site"] = site = str(Path(arguments["site"]).expanduser().absolute())
        load_site(Path(site))
    if settings.get("mqtt.broker"):
        broker_of(MqttParameters.from_settings(settings))
    only = [name for name in arguments["only"].split(",") if name]
    return graph_nodes(settings, only, learn=arguments["learn"], markers=is_true(arguments, "rviz"))


def is_true(arguments: Arguments, name: str) -> bool:
    if (value := arguments[name].lower()) not in _TRUTH:
        raise InputError(f"launch argument {name} is {value!r}, not true or false")
    return _TRUTH[value]


def own_namespace(asked: str, pushed: str) -> tuple[str, str]:
    """The namespace to give each node, and the whole one that it then has.

    Nav2's bring-up pushes its namespace and passes it on as an argument too. It counts once.
    """
    if asked.startswith("/") and asked != "/":
        return asked, asked
    asked, pushed = asked.strip("/"), pushed.rstrip("/")
    if not asked or f"/{pushed}".endswith(f"/{asked}"):
        return "", pushed
    return asked, f"{pushed}/{asked}"


def _from_files(arguments: Arguments) -> dict[str, object]:
    settings: dict[str, object] = {}
    for name in ("profile", "params_file", "wsn_params_file"):
        if arguments[name]:
            # An including launch file's params_file arrives here, whoever it was meant for.
            settings |= checked_settings(
                Path(arguments[name]).expanduser(),
                {},
                namespace=arguments["namespace"],
                shared=name == "params_file",
            )
    return settings


def _from_arguments(arguments: Arguments) -> dict[str, object]:
    texts = {key: arguments[name] for name, key in _PARAMETER_OF.items() if arguments[name]}
    settings: dict[str, object] = {**texts}
    if "mqtt.allow" in texts:
        settings["mqtt.allow"] = texts["mqtt.allow"].split(",")
    if arguments["web"]:
        settings |= WebParameters.parse(arguments["web"]).settings()
    if arguments["nav2"] == "seed":
        settings["nav2.mode"] = "seed"
    elif is_true(arguments, "nav2"):
        settings["nav2.mode"] = "amcl"
    if is_true(arguments, "single_process"):
        settings["single_process"] = True
    if arguments["use_sim_time"]:
        settings["use_sim_time"] = is_true(arguments, "use_sim_time")
    return settings
