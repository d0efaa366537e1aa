"""The --mqtt flags of `run`, `survey` and `record`."""

import argparse
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Settings
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.bridge import Bridge
from wsn_localization.drivers.mqtt.broker import broker_of
from wsn_localization.drivers.mqtt.connection import fault_of
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.nodes.bringup.graph import GraphNode
from wsn_localization.nodes.bringup.supervisor import Supervisor

_WATCH_PERIOD = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "MQTT", "The password comes from a file, or from WSN_MQTT_PASSWORD in the environment."
    ).add_argument
    add("--mqtt", metavar="HOST[:PORT]", help="take readings from this broker; mqtts://HOST is TLS")
    add("--mqtt-user", metavar="NAME", help="default: WSN_MQTT_USERNAME in the environment")
    add("--mqtt-password-file", type=Path, metavar="FILE", help="its first line is the password")
    add("--mqtt-ca", type=Path, metavar="PEM", help="use TLS, and trust this authority")
    add(
        "--mqtt-allow",
        action="extend",
        type=lambda entries: entries.split(","),
        metavar="ID,...",
        help="follow only these tags: each an ID, NAME=ID, or a pattern with *",
    )
    add("--mqtt-robot", metavar="ID", help="this tag or phone is the robot; take its motion too")


def settings(arguments: argparse.Namespace) -> dict[str, object]:
    """The parameters that the flags set, checked."""
    flags = {
        "mqtt.broker": arguments.mqtt,
        "mqtt.username": arguments.mqtt_user,
        "mqtt.password_file": arguments.mqtt_password_file,
        "mqtt.ca_file": arguments.mqtt_ca,
        "mqtt.allow": arguments.mqtt_allow,
        "mqtt.robot": arguments.mqtt_robot,
    }
    given: dict[str, object] = {
        name: str(value.expanduser().absolute()) if isinstance(value, Path) else value
        for name, value in flags.items()
        if value is not None
    }
    parameters = MqttParameters.from_settings(given)
    if arguments.mqtt is not None:
        broker_of(parameters)
    return given


def listening(arguments: argparse.Namespace, target: str = "") -> dict[str, object]:
    """The parameters of a bridge that publishes nothing, or none without --mqtt.

    `target` is the one tag that the command wants, in the spelling that it expects.
    """
    given = settings(arguments)
    if not arguments.mqtt:
        if given:
            raise InputError("the --mqtt-... flags need --mqtt HOST[:PORT]")
        return {}
    parameters = ({"mqtt.allow": [target]} if target else {}) | given | {"mqtt.publish": False}
    MqttParameters.from_settings(parameters)
    return parameters


def check_broker(arguments: argparse.Namespace, fatal: type[OSError] = OSError) -> None:
    """Raises InputError if the broker of --mqtt can't be used, for a cause of this kind."""
    if not arguments.mqtt or arguments.ros_args:  # those may sign in otherwise
        return
    broker = broker_of(MqttParameters.from_settings(settings(arguments)))
    if isinstance(fault := fault_of(broker), fatal):
        raise InputError(f"no connection to the MQTT broker {broker}: {fault}")


def own_bridge(parameters: Settings) -> Bridge:
    """A bridge in this process, which is where readings come from when there is no ROS."""
    if not parameters.get("mqtt.broker"):
        raise InputError("without ROS, readings can only come from a broker: give --mqtt HOST")
    targets = TargetParameters.from_settings(parameters)
    return Bridge(MqttParameters.from_settings(parameters), targets)


@contextmanager
def bridge_node(parameters: Settings, words: Sequence[str]) -> Iterator[None]:
    """Given any parameters, runs the bridge beside a command that is a node itself.

    `words` is the command's own ROS command line, whose namespace and remappings the bridge shares.
    """
    if not parameters:
        yield
        return
    ros_arguments = words[list(words).index("--ros-args") + 1 :]
    done = threading.Event()
    with Supervisor([GraphNode("mqtt_bridge", parameters)], ros_arguments) as supervisor:
        watcher = threading.Thread(target=_watch, args=(supervisor, done))
        watcher.start()
        try:
            yield
        finally:
            has_given_up = done.is_set()
            done.set()
            watcher.join()
    if has_given_up:
        raise InputError("the MQTT bridge can't run, so this has ended early")


def _watch(supervisor: Supervisor, done: threading.Event) -> None:
    """Starts the bridge again if it dies, and ends the command if that is of no use."""
    while not done.wait(_WATCH_PERIOD):
        if supervisor.poll() is not None:
            done.set()
            signal.raise_signal(signal.SIGINT)
