"""Records a walk: every sensor as it arrives, with marks from RViz, the keyboard and a topic."""

import time
from dataclasses import replace

from geometry_msgs.msg import PointStamped
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Mark, Ranges, Scan, Trends
from wsn_localization.intake.scans import ScanCleaner
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import SENSORS
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.tools.survey_node import SurveyNode, SurveyOptions
from wsn_localization.nodes.viz.markers import mark_dots
from wsn_localization.surveying.readings import SurveyReadings
from wsn_localization.surveying.typed_marks import HELP, Keyboard, obey
from wsn_localization.surveying.walk import BEFORE_THE_END, Walk

_SYNC_PERIOD = 1.0
_SILENT_AFTER = 15.0


class WalkSurveyorNode(SurveyNode):
    takes_typing = True

    def __init__(self, walk: Walk, options: SurveyOptions) -> None:
        super().__init__(walk, options)
        self._walk, self._keyboard = walk, Keyboard()
        walk.clock.own = self.ros_time
        self._readings = SurveyReadings(options.target, self.drops)
        self._cleaner = ScanCleaner(None, self.drops)
        self._heard: float | None = None
        self._earlier_scans, self._synced = walk.scans(), time.monotonic()
        self._told: tuple[int, int | None, str] | None = None
        self._dots = self.create_publisher(MarkerArray, "survey/marks", topics.LATCHED)
        self._shown: list[list[float]] = []
        for sensor in SENSORS:
            topic = topics.SENSOR_TOPICS[sensor.name]
            self.subscribe(topic, self.writing(self._on_reading), self.sensor_qos)
        self.subscribe(topics.MARKS, self.writing(walk.mark))
        on_click = self.guarded(self.writing(self._on_click))
        self.create_subscription(PointStamped, "clicked_point", on_click, topics.RELIABLE)
        self.transforms.follow(lambda: None)  # RViz may have another fixed frame than the map's

    def start(self) -> None:
        print(f"Recording a walk into {self._walk.log.path}; Ctrl-C ends it.\n{HELP}", flush=True)

    def close(self) -> None:
        with self._walk.lock:
            self._walk.clock.own = time.time  # the page may still ask, when this node is gone
            self._walk.log.sync()
        super().close()

    def tick(self) -> None:
        for line in self._keyboard.lines():
            try:
                self.writing(self._on_line)(line)
            except InputError as error:
                print(f"No change: {error}", flush=True)
        if time.monotonic() - self._synced >= _SYNC_PERIOD:
            self._synced = time.monotonic()
            self.writing(lambda _: self._walk.log.sync())(None)
        super().tick()
        self._tell()
        self._draw_marks()

    def state(self) -> str:
        if self._heard is None and self.drops[BEFORE_THE_END]:
            return f"not recording: the readings are {BEFORE_THE_END}, so name a new one"
        if self._heard is None:
            return self.waiting_for("rssi or ranges")
        if time.monotonic() - self._heard > _SILENT_AFTER:
            return "nothing is heard any more"
        return "collecting" if self._walk.marks else "waiting for a first mark"

    def _on_reading(self, raw: Input) -> None:
        if not self.is_wanted(raw.target) or not (value := self._cleaned(raw)):
            return
        walk, options = self._walk, self.options
        walk.add(value)
        if isinstance(value, Scan | Ranges):
            if self._heard is None and options.room:
                walk.mark(Mark(value.t, None, zone=options.room))
            self._heard = time.monotonic()
        if 0 < options.scans <= walk.scans() - self._earlier_scans:
            self.stop()

    def _cleaned(self, raw: Input) -> Input | None:
        """A walk has one walker, so its files name no target."""
        if isinstance(raw, Scan):
            return self._readings.fresh(raw)
        if isinstance(raw, Ranges):
            return self._cleaner.clean(replace(raw, target=""))
        if isinstance(raw, Trends):
            return self._cleaner.clean(replace(raw, target=""))
        if fault := raw.fault():
            raise InputError(fault)
        return raw

    def _on_click(self, message: Message) -> None:
        # RViz may run on another machine, whose stamps are of no use.
        self._walk.mark(Mark(self._walk.now(), self.clicked(message)))

    def _on_line(self, line: str) -> None:
        obey(line, self._walk)

    def _draw_marks(self) -> None:
        walk = self._walk
        with walk.lock:
            here = [mark.position for mark in walk.marks if mark.floor in (None, walk.floor)]
        if (places := [at[:2].tolist() for at in here if at is not None]) != self._shown:
            self._shown = places
            dots = mark_dots(places, self.frames.global_frame_id)
            self._dots.publish(MarkerArray(markers=[dots]))

    def _tell(self) -> None:
        """A line for each mark, from whichever source, and for each change of state."""
        walk = self._walk
        with walk.lock:
            if (news := (len(walk.marks), walk.floor, walk.state)) != self._told:
                self._told = news
                floor = "" if walk.floor is None else f"Floor {walk.floor}: "
                print(f"{floor}{walk.summary()}; {walk.state}", flush=True)
