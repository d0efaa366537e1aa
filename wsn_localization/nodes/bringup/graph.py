"""Which nodes to start, with which parameters. `wsn-loc run` and the launch files both ask here."""

import tempfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Start
from wsn_localization.core.parameters import Settings
from wsn_localization.core.targets import TargetParameters
from wsn_localization.pipeline.registry import stages_of
from wsn_localization.settings.node_parameters import (
    AMCL,
    LOCALIZER,
    FrameParameters,
    GraphParameters,
    Nav2Parameters,
)

_SERVING_ALL_SHARDS = ("mqtt_bridge", "dwm1001", "relay", "renewer")


@dataclass(frozen=True)
class GraphNode:
    """One process. When an `essential` one ends, the graph ends; any other is started again.

    The recorder and the player are `wsn-loc` commands: `command` holds their words.
    """

    name: str
    parameters: Settings
    essential: bool = False
    command: tuple[str, ...] = ()

    @property
    def ros_name(self) -> str:
        """Shards share their topics, so their nodes' names must differ."""
        targets = TargetParameters.from_settings(self.parameters)
        is_shard = targets.shards > 1 and self.name not in (AMCL, *_SERVING_ALL_SHARDS)
        return f"{self.name}_{targets.shard}" if is_shard else self.name


def graph_nodes(
    settings: Settings, only: Collection[str] = (), *, learn: str = "", markers: bool = False
) -> list[GraphNode]:
    """The nodes of the method that the settings name, or those of them in `only`.

    `learn` is a site file for the learner to write, and `markers` adds the visualizer.
    """
    nodes = [GraphNode(name, settings) for name in _stage_node_names(settings)]
    if learn:
        nodes.append(GraphNode("learner", {**settings, "output": learn}))
    if markers:
        nodes.append(GraphNode("visualizer", settings))
    nodes += [GraphNode(name, settings) for name in _optional_node_names(settings)]
    names = [node.name for node in nodes]
    if unknown := sorted(set(only) - set(names)):
        raise InputError(f"this graph has no node {unknown[0]!r}; it has {', '.join(names)}")
    nodes = [node for node in nodes if not only or node.name in only]
    peers = {"graph.peers": [node.ros_name for node in nodes]}
    return [replace(node, parameters={**node.parameters, **peers}) for node in nodes]


def _optional_node_names(settings: Settings) -> list[str]:
    """Each joins the graph when its parameter is set. One source of input serves all shards."""
    is_first_shard = TargetParameters.from_settings(settings).shard == 0
    wanted = {
        "mqtt_bridge": settings.get("mqtt.broker") and is_first_shard,
        "dwm1001": settings.get("dwm1001.port") and is_first_shard,
        "relay": settings.get("relay.topics") and is_first_shard,
        "renewer": settings.get("renew.scans") and is_first_shard,
        "web": "web.port" in settings,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _stage_node_names(settings: Settings) -> list[str]:
    graph = GraphParameters.from_settings(settings)
    stands_in = Nav2Parameters.from_settings(settings).mode == "amcl"
    specs = stages_of(graph.method, settings)
    if graph.single_process:
        return [AMCL if stands_in else LOCALIZER]
    return [AMCL if stands_in and Pose in spec.outputs else spec.node for spec in specs]


def start_settings(start: Start) -> dict[str, object]:
    """The parameters that put the robot at rest there."""
    coordinates = () if start.position is None else start.position.tolist()
    return {
        "set_initial_pose": start.position is not None,
        **{f"initial_pose.{axis}": x for axis, x in zip("xyz", coordinates, strict=False)},
        "initial_pose.yaw": float(start.yaw or 0.0),
        "initial_pose.yaw_known": start.yaw is not None,
    }


def frame_settings(nodes: Iterable[GraphNode]) -> dict[str, object]:
    """The names that the nodes give their frames, for whatever feeds them."""
    names = [name for name, _ in FrameParameters.definitions() if name.endswith("_frame_id")]
    return {
        name: node.parameters[name] for node in nodes for name in names if name in node.parameters
    }


def follows_clock(nodes: Iterable[GraphNode]) -> bool:
    """Whether whatever feeds the nodes must publish /clock."""
    return any(node.parameters.get("use_sim_time") for node in nodes)


def write_parameter_file(node: GraphNode, folder: Path) -> Path:
    """A new file in the folder, for the node's --params-file. A respawn uses the same one."""
    handle, path = tempfile.mkstemp(".yaml", f"{node.name}-", folder)
    parameters = {**node.parameters, "state_file": str(Path(path).with_suffix(".state"))}
    document = {"/**": {"ros__parameters": _ros_parameters(parameters)}}
    with open(handle, "w", encoding="utf-8") as file:
        yaml.dump(document, file, _Dumper, allow_unicode=True)
    return Path(path)


def _ros_parameters(settings: Settings) -> dict[str, object]:
    """The settings in a form that ROS takes: it has no empty list, and none of mixed types."""
    parameters: dict[str, object] = {}
    for name, value in settings.items():
        if not isinstance(value, list | tuple):
            parameters[name] = value
        elif any(isinstance(item, float) for item in value):
            parameters[name] = [float(item) for item in value]
        elif value:
            parameters[name] = list(value)
    return parameters


class _Dumper(yaml.SafeDumper):
    """Quotes all text, since ROS would read a bare `y` or `1e3` as something else."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
