"""Runs the default method over a whole recording, with the smoother in the filter's place."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.parameters import Settings
from wsn_localization.core.per_target import time_order
from wsn_localization.core.stage import Stamped, Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.smoother import smooth
from wsn_localization.pipeline.default import FUSION
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import DEFAULT_METHOD, build_stage
from wsn_localization.pipeline.tracking import estimates_of
from wsn_localization.site.site import Site

_BATCH = 2000


class Smoother:
    """`pipeline` holds the stages up to the filter, which collect what the smoother needs."""

    def __init__(self, site: Site, method: str, settings: Settings) -> None:
        if method != DEFAULT_METHOD:
            raise InputError(f"only the method {DEFAULT_METHOD!r} can smooth, and not {method!r}")
        if not site.dimensions:
            raise InputError("smoothing needs positions, and the site has rooms only")
        self._site, self._settings = site, settings
        self.pipeline = pipeline = Pipeline(site, method, settings)
        place = pipeline.specs.index(FUSION)
        self._later, self._collector = pipeline.specs[place + 1 :], _Collector()
        pipeline.specs[place + 1 :], pipeline.stages[place:] = [], [self._collector]

    def follow(self, values: Iterable[Stamped]) -> Iterator[Estimate]:
        remaining, site, settings = iter(values), self._site, self._settings
        while batch := list(islice(remaining, _BATCH)):
            self.pipeline.process(batch)
        max_lag = TargetParameters.from_settings(settings).max_lag
        for inputs in _runs_of_time(self._collector.values, max_lag):
            forward, backward = (build_stage(FUSION, site, settings) for _ in range(2))
            poses = smooth(forward, backward, inputs)
            self._collector.health = self._collector.health.merged(forward.status())
            known, rows = sorted([*inputs, *poses], key=time_order), list[Stamped](poses)
            for spec in self._later:
                taken = [value for value in known if type(value) in spec.inputs]
                rows += build_stage(spec, site, settings).process(taken)
            yield from estimates_of(sorted(rows, key=attrgetter("t")))


class _Collector:
    def __init__(self) -> None:
        self.values: list[Stamped] = []
        self.health = Status()

    def process(self, values: Sequence[Stamped]) -> list[Stamped]:
        self.values += values
        return []

    def status(self) -> Status:
        return self.health


def _runs_of_time(values: list[Stamped], max_lag: float) -> Iterator[list[Stamped]]:
    """A recording whose time jumps back, as a looped bag's does, is smoothed a lap at a time."""
    first = 0
    newest: dict[tuple[str, type], float] = {}
    for index, value in enumerate(values):
        if value.t < newest.get((value.target, type(value)), -math.inf) - max_lag:
            yield sorted(values[first:index], key=time_order)
            first, newest = index, {}
        newest[value.target, type(value)] = value.t
    yield sorted(values[first:], key=time_order)
