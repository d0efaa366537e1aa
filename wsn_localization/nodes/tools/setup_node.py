"""Feeds `wsn-loc setup` from the sensors' topics. It publishes nothing but its diagnostics."""

from rclpy.clock import Clock, ClockType

from wsn_localization.core.failures import Problems
from wsn_localization.core.stage import Status
from wsn_localization.drivers.mqtt.readings import Reading
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.setup.session import Session

_TURN, _REPORT_PERIOD = 0.1, 1.0


class SetupNode(BaseNode):
    def __init__(self, session: Session) -> None:
        super().__init__("setup")
        self._session = session
        self._problems = Problems(lambda _: None)  # the diagnostics log them
        self._waiting: list[Reading] = []
        for topic in topics.SENSOR_TOPICS.values():
            self.subscribe(topic, self._waiting.append)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TURN, self._hand_over, clock=steady)
        self.create_timer(_REPORT_PERIOD, self._report, clock=steady)

    def status(self) -> Status:
        return super().status().merged(self._session.status())

    def _hand_over(self) -> None:
        values = sorted(self._waiting, key=lambda value: value.t)
        self._waiting.clear()
        self.guarded(self._session.process)(values)

    def _report(self) -> None:
        self._session.report(self._problems.update(self.status()))
