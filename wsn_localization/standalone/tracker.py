"""All of a method's stages on live readings, as the node `localizer` runs them."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from wsn_localization.core.estimates import Box, Motion, Pose, ZoneEstimate
from wsn_localization.core.failures import Failures, tell
from wsn_localization.core.inputs import Input, Mark, Ranges, Scan, Start, Trends
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Stamped, Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.silence import RADIO_SILENCE, Silence
from wsn_localization.settings.node_parameters import (
    LOCALIZER,
    FrameParameters,
    GraphParameters,
    InitialPoseParameters,
    InputParameters,
    RenewParameters,
)
from wsn_localization.site.site import Site
from wsn_localization.standalone.renewer import Renewer
from wsn_localization.standalone.site_watch import SiteWatch
from wsn_localization.web.parameters import WebParameters
from wsn_localization.web.server import PageServer
from wsn_localization.web.watch import WatchPage


class Tracker:
    """Gives all that the stages publish, and shows it on `page`, if there is one.

    `clock` measures how long a target has been silent.
    """

    is_done = False

    def __init__(
        self,
        site: Site,
        settings: Settings,
        page: WatchPage | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._page, self._clock, self._failures = page, clock, Failures()
        self._pipeline = Pipeline(site, GraphParameters.from_settings(settings).method, settings)
        after = InputParameters.from_settings(settings).silence
        self._silence = Silence(after, TargetParameters.from_settings(settings))
        self._heard = clock()
        if site.dimensions and FrameParameters.from_settings(settings).set_initial_pose:
            at = InitialPoseParameters.from_settings(settings)
            position = np.array((at.x, at.y, at.z)[: site.dimensions])
            self._pipeline.process([Start(0.0, position, at.yaw if at.yaw_known else None)])

    def process(self, values: Sequence[Input | Mark]) -> list[Stamped]:
        now, step = self._clock(), self._failures.guarded(self._pipeline.process)
        inputs = [value for value in values if not isinstance(value, Mark)]
        if any(isinstance(value, Scan | Ranges | Trends) for value in inputs):
            self._heard = now
        outputs = (step(inputs) if inputs else None) or []
        self._silence.note(outputs, now)
        if ticks := self._silence.ticks(now):
            outputs += step(ticks) or ()
        if self._page:
            show = self._failures.guarded(self._show)
            for output in {(type(value), value.target): value for value in outputs}.values():
                show(output)
        return outputs

    def status(self) -> Status:
        silent = self._clock() - self._heard
        warnings = [f"no rssi for {silent:.0f} s"] if silent > RADIO_SILENCE else []
        return self._pipeline.status().merged(Status(self._failures.drops, warnings))

    def report(self, problems: list[str]) -> None:
        if self._page:
            self._page.report(LOCALIZER, problems, self.status().facts)

    def _show(self, output: Stamped) -> None:
        if self._page and isinstance(output, Pose | Box | ZoneEstimate):
            self._page.show(output, time.monotonic())


class RenewingTracker(Tracker):
    """Also does the work of the node `renewer`, and goes on with each renewed site."""

    def __init__(
        self, site: Site, settings: Settings, page: WatchPage | None, stopping: threading.Event
    ) -> None:
        super().__init__(site, settings, page)
        path, self._lock = Path(GraphParameters.from_settings(settings).site), threading.Lock()
        self._renewer = Renewer(path, RenewParameters.from_settings(settings).scans, tell)
        self._watch = SiteWatch(path, site, self._pipeline, self._lock)
        self._watch.start(stopping)

    def process(self, values: Sequence[Input | Mark]) -> list[Stamped]:
        with self._lock:
            outputs = super().process(values)
        for value in (*values, *outputs):
            if isinstance(value, Scan | Motion):
                self._failures.guarded(self._renewer.add)(value)
        return outputs

    def status(self) -> Status:
        with self._lock:
            return super().status().merged(self._renewer.status()).merged(self._watch.status())


@contextmanager
def served_page(site: Site, settings: Settings) -> Iterator[WatchPage | None]:
    """The page that watches the targets, if the settings ask for one."""
    if "web.port" not in settings:
        yield None
        return
    page = WatchPage(site, TargetParameters.from_settings(settings))
    with closing(PageServer(page, WebParameters.from_settings(settings))) as server:
        server.announce()
        yield page
