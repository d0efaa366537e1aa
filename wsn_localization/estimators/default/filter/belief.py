"""What each of a target's filters works with, and what it reports."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, Motion
from wsn_localization.estimators.default.filter.evidence import Evidence
from wsn_localization.estimators.default.filter.parameters import FusionParameters


@dataclass(frozen=True)
class Context:
    evidence: Evidence
    parameters: FusionParameters


@dataclass(frozen=True, slots=True)
class Heading:
    yaw: float
    variance: float


@dataclass(frozen=True, slots=True)
class Belief:
    position: Array
    covariance: Array
    velocity: Array
    heading: Heading | None = None


@dataclass(frozen=True, slots=True)
class Verdict:
    """How well a filter foretold a fix: the log evidence, and how far short of the best it fell."""

    log_evidence: float
    surprise: float


class DrivenFilter(Protocol):
    """A filter that follows motion input. Each step gives a new one and leaves the old intact."""

    @property
    def last(self) -> Motion: ...

    @property
    def readiness(self) -> float:
        """Near zero while rival headings pull the filter apart, and one once they don't."""

    def predict(self, motion: Motion, random: np.random.Generator) -> "DrivenFilter": ...

    def update(
        self, fix: Fix, tempering: float, random: np.random.Generator
    ) -> tuple["DrivenFilter", Verdict]: ...

    def belief(self, t: float) -> Belief: ...
