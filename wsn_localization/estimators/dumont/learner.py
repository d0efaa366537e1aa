"""A stage that learns the radio map from scans that have no positions."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.dumont.anchor_links import Links
from wsn_localization.estimators.dumont.first_map import FirstMap
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.online_em import OnlineEm, Walk
from wsn_localization.estimators.dumont.parameters import GridParameters, LearnParameters
from wsn_localization.estimators.dumont.propagation import MapPrior
from wsn_localization.intake.fresh import fresh_readings
from wsn_localization.site.site import Site

_NEAR = 1.0  # metres
# Scans times iterations that take about 2 s: a node that is slow to stop gets killed.
_HURRIED_SCANS = 6000


@dataclass(frozen=True, eq=False)
class LearnedMap:
    """A snapshot of the map at the start and now.

    `sensitivity` is the weakest level heard; `heard` marks anchors and `visited` cells.
    `links` counts the levels between anchors that the first map was fitted to.
    """

    start: HiddenMarkovModel
    model: HiddenMarkovModel
    scans: int
    sensitivity: float
    heard: Array
    visited: Array
    links: int = 0


@dataclass(slots=True)
class _Target:
    t: float = -math.inf
    walk: int = 0


class Learner:
    """Gathers all targets' scans into blocks for the online EM. It publishes nothing.

    It starts from the site's radio map, or from path loss alone where there is no survey.
    """

    def __init__(
        self,
        site: Site,
        grid: GridParameters,
        learn: LearnParameters,
        targets: TargetParameters,
        moved: Collection[str] = (),
        links: Links | None = None,
    ) -> None:
        self._parameters = learn
        self._first = FirstMap(site, replace(grid, error_memory=learn.error_memory), moved, links)
        self._start = self._first.stored
        self._em: OnlineEm | None = None
        self._targets = TargetTable(_Target, targets)
        self._walks = 0
        self._waiting: list[tuple[int, float, Array]] = []
        self._sensitivity = 0.0
        self.scans = 0

    def process(self, values: Sequence[Scan]) -> list[NoReturn]:
        for scan in values:
            self._gather(scan)
            size = self._parameters.block if self._em else self._parameters.first_block
            if len(self._waiting) >= size:
                self.finish_block()
        return []

    def status(self) -> Status:
        facts = {"scans learned": str(self.scans), "scans waiting": str(len(self._waiting))}
        return Status(facts=facts)

    def finish_block(self, hurried: bool = False) -> None:
        """Learn from the scans that wait, however few. `hurried` iterates less on many."""
        if not self._waiting:
            return
        by_walk: dict[int, list[tuple[float, Array]]] = {}
        for walk, elapsed, rssi in self._waiting:
            by_walk.setdefault(walk, []).append((elapsed, rssi))
        block = [Walk(*map(np.array, zip(*rows, strict=True))) for rows in by_walk.values()]
        if self._em is None:
            self._em = self._begin(np.concatenate([walk.rssi for walk in block]))
            iterations = self._parameters.first_iterations
            if hurried:
                iterations = min(iterations, max(_HURRIED_SCANS // len(self._waiting), 1))
            self._em.update(block, iterations)
        else:
            self._em.update(block)
        self.scans += len(self._waiting)
        self._waiting = []

    def learned(self) -> LearnedMap:
        start, em = self._start, self._em
        if em is None:
            nothing = np.zeros(start.means.shape, bool)
            return LearnedMap(start, self._first.model, 0, -math.inf, nothing[:, 0], nothing[0])
        nearby = start.grid.correlate(em.readings.max(axis=0, keepdims=True), _NEAR)[0]
        heard, visited = em.readings.sum(axis=1) > 0, nearby >= min(0.5, nearby.max())
        return LearnedMap(start, em.averaged, self.scans, self._sensitivity, heard, visited)

    def end_walks(self) -> None:
        """The next scans are from another recording, whatever their stamps."""
        for target in self._targets.states():
            target.t = -math.inf

    def _gather(self, scan: Scan) -> None:
        target = self._targets.get(scan.target, scan.t)
        elapsed = scan.t - target.t if scan.t >= target.t else math.inf
        rows, levels = fresh_readings(scan, self._start.rows, elapsed)
        if not len(rows):
            return
        if elapsed == math.inf:
            target.walk = self._walks = self._walks + 1
        target.t = scan.t
        rssi = np.full(len(self._start.anchors), np.nan, np.float32)
        rssi[rows] = levels
        self._waiting.append((target.walk, elapsed, rssi))
        self._sensitivity = min(self._sensitivity, float(levels.min()))

    def _begin(self, rssi: Array) -> OnlineEm:
        first = self._first
        model = first.levelled(rssi)
        prior = MapPrior(model.grid, model.means, first.terms, self._parameters, first.guessed)
        return OnlineEm(model, prior, self._parameters)
