"""All the stages of a method in one process, wired by the types that they take and give."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import cast

from wsn_localization.core.parameters import Settings
from wsn_localization.core.per_target import time_order
from wsn_localization.core.stage import Stamped, Status, Swap, site_swap
from wsn_localization.pipeline.registry import DEFAULT_METHOD, build_stage, stages_of
from wsn_localization.site.site import Site

# Seconds by which different targets' stamps may be out of order within one batch.
_JITTER = 1.0


class Pipeline:
    """A stage made of stages: it gives everything that any of them publishes."""

    def __init__(
        self, site: Site, method: str = DEFAULT_METHOD, settings: Settings | None = None
    ) -> None:
        settings = settings or {}
        self.specs = stages_of(method, settings)
        self.stages = [build_stage(spec, site, settings) for spec in self.specs]
        self._has_loop = any(
            set(spec.outputs) & set(earlier.inputs)
            for index, spec in enumerate(self.specs)
            for earlier in self.specs[:index]
        )

    def process(self, values: Sequence[Stamped]) -> list[Stamped]:
        return [output for batch in self._batches(values) for output in self._flow(batch)]

    def status(self) -> Status:
        status = Status()
        for stage in self.stages:
            status = status.merged(stage.status())
        return status

    def swap_to(self, site: Site) -> Swap | None:
        swaps = [swap for stage in self.stages if (swap := site_swap(stage, site))]

        def swap_all() -> None:
            for swap in swaps:
                swap()

        return swap_all if swaps else None

    def _batches(self, values: Sequence[Stamped]) -> Iterator[Sequence[Stamped]]:
        if self._has_loop:
            # Stages that answer each other must finish one stamp before they see the next.
            yield from (list(group) for _, group in groupby(values, attrgetter("t")))
            return
        # Merging two stages' outputs by stamp is only sound while each target's time runs forwards.
        start, latest = 0, -math.inf
        newest: dict[str, float] = {}
        for index, value in enumerate(values):
            if index and not value.t >= max(newest.get(value.target, -math.inf), latest - _JITTER):
                yield values[start:index]
                start, latest, newest = index, -math.inf, {}
            newest[value.target], latest = value.t, max(latest, value.t)
        yield values[start:]

    def _flow(self, values: Sequence[Stamped]) -> list[Stamped]:
        queues: list[list[Stamped]] = [[] for _ in self.specs]
        published: list[Stamped] = []
        self._deliver(values, queues)
        while any(queues):
            for index, stage in enumerate(self.stages):
                waiting, queues[index] = queues[index], []
                if waiting:
                    outputs = stage.process(sorted(waiting, key=time_order))
                    self._deliver(outputs, queues)
                    published += outputs
        return published

    def _deliver(self, values: Iterable[Stamped], queues: list[list[Stamped]]) -> None:
        for kind, group in groupby(values, type):
            same = list(group)
            for spec, queue in zip(self.specs, queues, strict=True):
                if kind in spec.inputs:
                    queue += same


def setter_of(stage: object, name: str) -> Callable[..., None] | None:
    """The method of that name in a stage, behind its intake, or in one of a pipeline's stages."""
    for each in getattr(stage, "stages", [stage]):
        if setter := getattr(getattr(each, "stage", each), name, None):
            return cast("Callable[..., None]", setter)
    return None
