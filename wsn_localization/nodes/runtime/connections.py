"""Finds out when a graph is fully connected, so that a replay can begin without losing anything.

DDS matches the two ends of a topic separately, and a publisher sees only its own end. So each node
tells, on request, which nodes were started with it and how many ends it knows of on its topics.
"""

import json
import time
from collections.abc import Collection
from functools import partial

from rclpy.client import Client
from rclpy.node import Node
from std_srvs.srv import Trigger

_SERVICE = "get_connections"
_UNCOUNTED = ("/diagnostics", "/parameter_events", "/rosout")
_ANSWER_WAIT = 1.0


def offer_connections(node: Node, peers: Collection[str]) -> None:
    node.create_service(Trigger, f"~/{_SERVICE}", partial(_answer, node, list(peers)))


def _answer(
    node: Node, peers: list[str], request: Trigger.Request, response: Trigger.Response
) -> Trigger.Response:
    topics = {end.topic_name for end in (*node.publishers, *node.subscriptions)}
    ends = {topic: _ends(node, topic) for topic in topics.difference(_UNCOUNTED)}
    response.success, response.message = True, json.dumps({"peers": peers, "ends": ends})
    return response


def _ends(node: Node, topic: str) -> list[int]:
    return [node.count_publishers(topic), node.count_subscribers(topic)]


class Connections:
    """Asks this package's nodes in one namespace. Another thread must be spinning the node."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clients: dict[str, Client] = {}

    def check(self) -> tuple[list[str], list[str]]:
        """The nodes that are not up yet, and those that see other ends than this node does."""
        node, prefix = self._node, self._node.get_namespace().rstrip("/") + "/"
        services = (name.rpartition("/") for name, _ in node.get_service_names_and_types())
        owners = (owner for owner, _, name in services if name == _SERVICE)
        names = {owner.removeprefix(prefix) for owner in owners if owner.startswith(prefix)}
        names = {name for name in names if "/" not in name}
        answers = self._ask(names)
        expected = names.union(*(answer["peers"] for answer in answers.values()))
        behind = [
            name
            for name, answer in answers.items()
            if any(ends != _ends(node, topic) for topic, ends in answer["ends"].items())
        ]
        return sorted(expected - answers.keys()), sorted(behind)

    def _ask(self, names: set[str]) -> dict[str, dict[str, dict[str, list[int]]]]:
        for name in names - self._clients.keys():
            self._clients[name] = self._node.create_client(Trigger, f"{name}/{_SERVICE}")
        ready = (name for name in names if self._clients[name].service_is_ready())
        calls = {name: self._clients[name].call_async(Trigger.Request()) for name in ready}
        deadline = time.monotonic() + _ANSWER_WAIT
        while time.monotonic() < deadline and not all(call.done() for call in calls.values()):
            time.sleep(0.01)
        return {name: json.loads(c.result().message) for name, c in calls.items() if c.done()}
