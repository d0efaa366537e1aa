"""Joins the graph to an MQTT broker."""

from collections.abc import Iterator
from contextlib import closing

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, MagneticField, Mark, Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.bridge import Bridge
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.readings import Reading
from wsn_localization.nodes.runtime.base import Outlet
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.runtime.topics import ESTIMATE, RELIABLE, TOPIC_OF, ZONE
from wsn_localization.nodes.runtime.worker import WorkerNode

# The longest, in seconds, that an estimate may wait for its turn.
_MAX_WAIT = 10.0


class MqttBridgeNode(WorkerNode):
    """One thread does all the work; the executor only reports on /diagnostics."""

    uses_callback_groups = True

    def __init__(self) -> None:
        super().__init__("mqtt_bridge")
        settings, targets = self.declare(MqttParameters), self.declare(TargetParameters)
        if not settings.broker:
            raise InputError("mqtt_bridge needs the parameter mqtt.broker: HOST[:PORT]")
        self._bridge = Bridge(settings, targets, self.ros_time, self.get_logger().info)
        kinds = (Scan, Mark, ImuSample, MagneticField) if settings.robot else (Scan, Mark)
        self._outlets: dict[type, Outlet] = {kind: self.advertise(TOPIC_OF[kind]) for kind in kinds}
        self._inbox, self._listens = Inbox(self, _MAX_WAIT), settings.publish
        for topic in (ESTIMATE, ZONE) if self._listens else ():
            self._inbox.listen(topic.name, topic.message, RELIABLE, topic.decode)

    def work(self) -> None:
        publish = self.guarded(self._publish)
        with closing(self._bridge) as bridge:
            while not self.stopping.is_set():
                for value in bridge.poll():
                    publish(value)
                if self._listens and bridge.is_due:
                    bridge.send(self._estimates())

    def status(self) -> Status:
        return super().status().merged(self._bridge.status())

    def _publish(self, value: Reading) -> None:
        self._outlets[type(value)].publish(value)

    def _estimates(self) -> Iterator[object]:
        self._inbox.wait(0.0)
        while values := self._inbox.take():
            yield from values


def main() -> int:
    return run_node(MqttBridgeNode)
