"""Plays a simulation through the stages, into a bag."""

import math
import time
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import cast

from wsn_localization.core.estimates import Pose
from wsn_localization.core.failures import Problems
from wsn_localization.core.inputs import Input
from wsn_localization.core.parameters import Settings
from wsn_localization.fitting.fit import Progress
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario import Scenario
from wsn_localization.site.site import Site
from wsn_localization.standalone.recorder import Recorder
from wsn_localization.standalone.tracker import Tracker, served_page

_BATCH = 0.25  # simulated seconds


def play_through(
    scenario: Scenario,
    site: Site,
    settings: Settings,
    bag: Path,
    rate: float,
    progress: Progress,
) -> None:
    """`rate` is kept only for the page, since otherwise nobody is watching."""
    seconds, problems = math.ceil(scenario.run.duration), Problems()
    with served_page(site, settings) as page, closing(BagWriter(bag)) as writer:
        began = now = time.time()
        tracker = Tracker(site, settings, page, lambda: now)
        recorder = Recorder(writer, clock=lambda: now)
        stream = Simulation(scenario).stream(began)
        for _, group in groupby(stream, lambda v: (v.t - began) // _BATCH):
            values = list(group)
            now = max(value.t for value in values)
            if page:
                time.sleep(max((now - began) / rate - (time.time() - began), 0.0))
            for value in values:
                if isinstance(value, Pose):
                    recorder.add_truth(value)
            inputs = [cast(Input, value) for value in values if not isinstance(value, Pose)]
            recorder.process([*inputs, *tracker.process(inputs)])
            tracker.report(problems.update(tracker.status()))
            progress("running", min(int(now - began), seconds), seconds)
