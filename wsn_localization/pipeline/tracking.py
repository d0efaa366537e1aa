"""Follows a recording, and joins what the stages publish into rows."""

from collections.abc import Iterable, Iterator
from operator import attrgetter

from wsn_localization.core.estimates import Box, Estimate, Pose, ZoneEstimate
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.stage import Stamped
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.pipeline.pipeline import Pipeline

_BATCH = 2000
_ROW_PARTS = (Pose, Box, ZoneEstimate)
# Outputs this close together were pushed apart only to keep their stamps increasing.
_SAME_INSTANT = 5 * STAMP_STEP


class Follower:
    """Remembers each target's newest outputs from one call to the next."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._newest = TargetTable(lambda: Estimate(0.0), TargetParameters())

    def follow(self, values: Iterable[Stamped]) -> Iterator[Estimate]:
        for batch in _whole_instants(values):
            outputs = [v for v in self._pipeline.process(batch) if type(v) in _ROW_PARTS]
            if batch[0].t <= batch[-1].t:
                outputs.sort(key=attrgetter("t"))
            yield from _rows(outputs, self._newest)


def follow(pipeline: Pipeline, values: Iterable[Stamped]) -> Iterator[Estimate]:
    """One estimate for each instant with a pose, or with a zone where the site has no positions.

    `values` is read lazily, so memory does not grow with the recording.
    """
    return Follower(pipeline).follow(values)


def _whole_instants(values: Iterable[Stamped]) -> Iterator[list[Stamped]]:
    batch: list[Stamped] = []
    for value in values:
        if batch and (value.t < batch[-1].t or (len(batch) >= _BATCH and value.t != batch[-1].t)):
            yield batch
            batch = []
        batch.append(value)
    if batch:
        yield batch


def _rows(outputs: list[Stamped], newest: TargetTable[Estimate]) -> list[Estimate]:
    rows: list[Estimate] = []
    current: dict[str, Estimate] = {}
    stamps: dict[str, float] = {}
    for output in outputs:
        last = newest.get(output.target, output.t)
        row = current.get(output.target)
        # Measured from the last output, since any number of inputs may share one stamp.
        if row is None or output.t - stamps[output.target] > _SAME_INSTANT:
            row = current[output.target] = Estimate(
                output.t, output.target, None, last.box, last.zone
            )
            rows.append(row)
        stamps[output.target] = max(output.t, stamps.get(output.target, output.t))
        if type(output) is Pose:
            row.pose = last.pose = output
        elif type(output) is Box:
            row.box = last.box = output
        elif type(output) is ZoneEstimate:
            row.zone = last.zone = output
    return [
        row
        for row in rows
        if row.pose is not None or (row.box is None and newest.get(row.target, row.t).pose is None)
    ]


def estimates_of(outputs: Iterable[Stamped]) -> Iterator[Estimate]:
    """The same rows from poses, boxes and zones that were recorded, in time order."""
    newest = TargetTable(lambda: Estimate(0.0), TargetParameters())
    for batch in _whole_instants(outputs):
        yield from _rows(batch, newest)
