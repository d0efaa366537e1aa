"""Feeds one job from the broker. This loop stands in for the graph and its topics."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import Protocol

from wsn_localization.core.failures import Problems
from wsn_localization.core.stage import Status
from wsn_localization.drivers.mqtt.readings import Reading

# Seconds between two calls of `watch`, and between two looks at the status.
_WATCH_PERIOD, _REPORT_PERIOD = 0.25, 1.0


class Job(Protocol):
    """A tracker, a surveyor or a recorder. It is also called while no reading comes."""

    is_done: bool

    def process(self, values: Sequence[Reading]) -> Sequence[object]: ...

    def status(self) -> Status: ...


class Source(Protocol):
    """The bridge to a broker, or a simulation in its place. `poll` waits a moment for readings."""

    def poll(self) -> list[Reading]: ...

    def send(self, outputs: Iterable[object]) -> None: ...

    def status(self) -> Status: ...

    def close(self) -> None: ...


def run_job(
    job: Job,
    bridge: Source,
    stopping: threading.Event,
    *,
    watch: Callable[[], object] = lambda: None,
    report: Callable[[list[str]], object] = lambda _: None,
) -> None:
    """Until the job is done or `stopping` is set, and then closes the bridge.

    `watch` is called a few times a second, and `report` each second with the current problems.
    """
    problems, watched, reported = Problems(), 0.0, time.monotonic()
    with closing(bridge):
        while not (job.is_done or stopping.is_set()):
            bridge.send(job.process(bridge.poll()))
            if (now := time.monotonic()) - watched >= _WATCH_PERIOD:
                watched = now
                watch()
            if now - reported >= _REPORT_PERIOD:
                reported = now
                report(problems.update(bridge.status().merged(job.status())))


def stop_signal() -> threading.Event:
    """It is set by SIGINT or SIGTERM, so that a job ends between two readings."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    return stopping
