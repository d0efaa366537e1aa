"""Keeps a TransformTree up to date, from the topics on which this robot's transforms travel.

Those are /tf and /tf_static, unless they are remapped. Multi-robot Nav2 remaps them into each
robot's namespace. So a node in a namespace also listens there, and once it has heard a transform
there it uses those topics alone.
"""

from collections.abc import Callable, Sequence
from functools import partial

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.transforms import UNUSABLE, Link, TransformTree
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox, Reader
from wsn_localization.nodes.runtime.topics import BEST_EFFORT, RELIABLE

STATIC_TF = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Whatever needs a moving link wakes the inbox by itself, and /tf is then read too.
_GATHER = 0.2


def tf_topics(node: Node) -> list[str]:
    """The topics that may carry the node's moving transforms. Add `_static` for the fixed ones."""
    is_remapped = node.resolve_topic_name("/tf") != "/tf"
    return ["/tf"] if is_remapped or node.resolve_topic_name("tf") == "/tf" else ["/tf", "tf"]


class TransformListener:
    """Reads static links from the start, and moving ones after `follow`.

    Callbacks run in the thread that reads the `inbox`, or in the executor if there is none.
    """

    def __init__(self, node: BaseNode, inbox: Inbox | None = None) -> None:
        self._node, self._inbox = node, inbox
        self.tree = TransformTree()
        self.topic = "/tf"
        self.on_static: list[Callable[[], None]] = []
        for topic in tf_topics(node):
            self._listen(f"{topic}_static", STATIC_TF, 0.0, partial(self._read_static, topic))

    def follow(self, on_change: Callable[[], None]) -> None:
        """Adds all moving links too."""

        def read(data: bytes) -> None:
            self._add(wire.links_from(data))
            on_change()

        self.read_moving(read)

    def read_moving(self, read: Reader, gather: float = _GATHER) -> None:
        """Hands over the bytes of each message of moving links, and adds none of them."""
        qos = BEST_EFFORT if self._inbox else RELIABLE
        for topic in tf_topics(self._node):
            self._listen(topic, qos, gather, partial(self._read_if_ours, topic, read))

    def _read_if_ours(
        self, topic: str, read: Reader, data: bytes
    ) -> Stamped | Sequence[Stamped] | None:
        return read(data) if self._is_ours(topic) else None

    def _listen(self, topic: str, qos: QoSProfile, gather: float, read: Reader) -> None:
        if self._inbox:
            may_shed = qos is not STATIC_TF
            self._inbox.listen(
                topic, TFMessage, qos, read, raw=True, may_shed=may_shed, gather=gather
            )
        else:
            self._node.create_subscription(
                TFMessage, topic, self._node.guarded(read), qos, raw=True
            )

    def _read_static(self, topic: str, data: bytes) -> None:
        if self._is_ours(topic):
            self._add(wire.links_from(data, static=True))
            for callback in self.on_static:
                callback()

    def _is_ours(self, topic: str) -> bool:
        if (self.topic, topic) == ("/tf", "tf"):
            self.topic = topic
            self.tree.clear()  # what came on the global topics was another robot's
            for callback in self.on_static:
                callback()
        return topic == self.topic

    def _add(self, links: list[Link]) -> None:
        if refused := self.tree.add_links(links):
            self._node.drops[UNUSABLE] += refused
