"""What the two ways of surveying share: progress in the terminal and in RViz, and the map frame."""

import math
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status
from wsn_localization.io.messages.fields import finite
from wsn_localization.io.messages.geometry import coordinates_of
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime import topics
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.nodes.viz.grids import coverage_grid
from wsn_localization.settings.node_parameters import FrameParameters, InputParameters
from wsn_localization.surveying.coverage import Coverage
from wsn_localization.surveying.progress import Progress

_TICK, _LOG_PERIOD = 0.25, 10.0
# Seconds after which a moving transform is taken to have lost its broadcaster.
_STALE_AFTER = 10.0
_MOST_NAMED = 5
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class SurveyOptions:
    pose: str  # tf, click, marks, none or a topic
    room: str
    target: str
    scans: int  # for each click, or else in all; 0 is no limit
    duration: float


class SurveyNode(BaseNode):
    """A subclass writes what it hears, and says in `state` what it is waiting for."""

    # A status line that rewrites itself would wipe out what the user is typing.
    takes_typing = False

    def __init__(self, progress: Progress, options: SurveyOptions) -> None:
        super().__init__("surveyor")
        self.progress, self.options = progress, options
        self.frames = self.declare(FrameParameters)
        self.sensor_qos = topics.RELIABLE if self.declare(InputParameters).reliable else None
        self.transforms = TransformListener(self)
        self._ends, self._logged = time.monotonic() + options.duration, time.monotonic()
        self._failure: OSError | None = None
        self._other_targets: set[str] = set()
        self._grid = self.create_publisher(OccupancyGrid, "survey/coverage", topics.LATCHED)
        self._drawn: object = None
        self._rewrites_line = sys.stdout.isatty() and not self.takes_typing
        self.create_timer(_TICK, self.tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def state(self) -> str:
        raise NotImplementedError

    def close(self) -> None:
        print("\r\x1b[K" if self._rewrites_line else "", end="")
        for cause, count in self.drops.items():
            print(f"Left out {count}: {cause}")
        if self._failure:
            raise self._failure

    def status(self) -> Status:
        facts = {"scans": str(self.progress.scans()), "state": self.state()}
        return super().status().merged(Status(facts=facts))

    def tick(self) -> None:
        progress, now = self.progress, time.monotonic()
        with progress.lock:
            progress.state = self.state()
            line = f"{progress.summary()}; {progress.state}"
            if self._grid.get_subscription_count():
                self.guarded(self._draw)(progress.coverage(progress.floor))
        if self._rewrites_line:
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", flush=True)
        elif now - self._logged >= _LOG_PERIOD and not sys.stdout.isatty():
            self._logged = now
            print(line, flush=True)
        if now >= self._ends:
            self.stop()

    def writing(self, callback: Callable[[_Value], None]) -> Callable[[_Value], None]:
        """The callback, made to hold the lock, and to end the survey if the disk fails."""

        def call(value: _Value) -> None:
            try:
                with self.progress.lock:
                    if not self.stopping.is_set():
                        callback(value)
            except OSError as error:
                self._failure = error
                self.stop()

        return call

    def is_wanted(self, target: str) -> bool:
        if target != self.options.target:
            self.drops["from another target"] += 1
            if len(self._other_targets) < _MOST_NAMED:
                self._other_targets.add(target[:60])
        return target == self.options.target

    def waiting_for(self, readings: str) -> str:
        """Names the tags that are heard, which is how a user finds the one for --target."""
        others = ", ".join(map(repr, sorted(self._other_targets)))
        return f"waiting for {readings}" + (f"; --target could be {others}" if others else "")

    def clicked(self, message: Message) -> Array:
        """RViz gives the height of whatever was hit, which says nothing of the receiver's."""
        point = finite(coordinates_of(message.point, 3))
        return self.in_global_frame(point, message.header.frame_id)[:2]

    def in_global_frame(self, point: Array, frame: str, t: float = -math.inf) -> Array:
        """By the newest transform, unless that is long before the time `t`."""
        tree, wanted = self.transforms.tree, self.frames.global_frame_id
        matrix, moving = tree.matrix(wanted, frame), tree.pose(wanted, frame)
        if matrix is None or (moving and moving.t < t - _STALE_AFTER):
            raise InputError(f"pose is not in frame {wanted}")
        size = len(point)
        return finite(matrix[:size, :size] @ point + matrix[:size, 3])

    def _draw(self, coverage: Coverage) -> None:
        if coverage.cells and coverage.cells != self._drawn:
            self._drawn = coverage.cells.copy()
            self._grid.publish(coverage_grid(coverage, self.frames.global_frame_id))
