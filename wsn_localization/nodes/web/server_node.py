"""Serves the page that watches the targets, and feeds it from the graph's topics."""

import struct
import time
from functools import partial
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message

from wsn_localization.core.errors import InputError
from wsn_localization.core.failures import UNREADABLE
from wsn_localization.core.targets import TargetParameters
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.worker import WorkerNode
from wsn_localization.settings.node_parameters import GraphParameters
from wsn_localization.web.parameters import WebParameters
from wsn_localization.web.server import PageServer
from wsn_localization.web.watch import WatchPage

_SHOWN = {topic.name: topic for topic in (topics.ESTIMATE, topics.BOX, topics.ZONE)}
# Seconds between two decodings of what has arrived: with a browser watching, and without.
_WATCHED_PERIOD, _UNWATCHED_PERIOD = 0.1, 10.0
_LONGEST_WAIT = 2.0


class WebNode(WorkerNode):
    """Decoding is most of a message's cost, so only each target's newest bytes are decoded."""

    uses_callback_groups = True  # or the executor would take the inbox's messages

    def __init__(self) -> None:
        super().__init__("web")
        if not (path := self.declare(GraphParameters).site):
            raise InputError("web needs the parameter site: a file that `wsn-loc fit` wrote")
        self._page = WatchPage(load_site(Path(path)), self.declare(TargetParameters))
        self._newest: dict[tuple[str, bytes], tuple[float, bytes]] = {}
        self._inbox = inbox = Inbox(self, _LONGEST_WAIT)
        # Best effort, so that this node can never hold up a publisher.
        for name, topic in _SHOWN.items():
            keep = partial(self._keep, name)
            inbox.listen(
                name, topic.message, topics.BEST_EFFORT, keep, raw=True, gather=_WATCHED_PERIOD
            )
        inbox.listen("/diagnostics", DiagnosticArray, topics.BEST_EFFORT, self._on_reports)
        self._server = PageServer(self._page, self.declare(WebParameters))

    def work(self) -> None:
        self._server.announce()
        decoded = time.monotonic()
        while not self.stopping.is_set():
            self._inbox.wait(_WATCHED_PERIOD)
            self._inbox.take()
            period = _WATCHED_PERIOD if self._page.is_watched else _UNWATCHED_PERIOD
            if time.monotonic() - decoded >= period:
                decoded, newest, self._newest = time.monotonic(), self._newest, {}
                for (name, _), (heard, data) in newest.items():
                    self.guarded(partial(self._show, name, heard))(data)

    def close(self) -> None:
        self._server.close()
        super().close()

    def _keep(self, topic: str, data: bytes) -> None:
        self._newest[topic, _target_of(data)] = time.monotonic(), data

    def _show(self, name: str, heard: float, data: bytes) -> None:
        topic = _SHOWN[name]
        try:
            message = deserialize_message(data, topic.message)
        except (RuntimeError, ValueError):
            raise InputError(UNREADABLE) from None
        self._page.show(topic.decode(message), heard)

    def _on_reports(self, message: DiagnosticArray) -> None:
        """The topic is global, and also carries other robots' reports and those of drivers."""
        for report in message.status:
            namespace, _, node = report.name.rpartition("/")
            if namespace == self.get_namespace().strip("/") and node.isidentifier():
                is_well = report.level == DiagnosticStatus.OK
                facts = {entry.key: entry.value for entry in report.values}
                self._page.report(node, [] if is_well else report.message.split("; "), facts)


def _target_of(data: bytes) -> bytes:
    """In CDR, after the preamble and the stamp: the frame's name, and then the target's."""
    length = struct.Struct("<I" if data[1] & 1 else ">I")
    start = 16 + length.unpack_from(data, 12)[0]
    start += -start % 4
    return data[start + 4 : start + 4 + length.unpack_from(data, start)[0]]


def main() -> int:
    return run_node(WebNode)
