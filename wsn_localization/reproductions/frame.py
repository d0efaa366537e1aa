"""What an experiment is, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.arrays import Array

# A figure further than this share from the published one is marked, and the docs explain it.
TOLERANCE = 0.25


@dataclass(frozen=True)
class Figure:
    """One cell of a table. `ours` is None where it was not run, `published` where there is none."""

    row: str
    column: str
    ours: float | None
    published: float | None = None

    @property
    def differs(self) -> bool:
        if self.ours is None or self.published is None:
            return False
        return not abs(self.ours - self.published) <= TOLERANCE * abs(self.published)


@dataclass(frozen=True)
class Plot:
    """Curves by name, each as x and y. A `plan` has equal axes, for tracks."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]]
    plan: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Result:
    """`unit` says what the figures are, as in "mean error (m)"."""

    unit: str
    figures: list[Figure]
    plots: list[Plot] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Trials:
    """Iterating gives each trial its own seeded generator, and moves the progress bar."""

    count: int
    seed: int = 0
    advance: Callable[[float], object] = lambda trials: None

    def __iter__(self) -> Iterator[np.random.Generator]:
        for index in range(self.count):
            yield np.random.default_rng([self.seed, index])
            self.advance(1)

    def generators(self) -> list[np.random.Generator]:
        """The same generators, for long trials that call `advance` with fractions themselves."""
        return list(Trials(self.count, self.seed))


@dataclass(frozen=True)
class Experiment:
    """`name` is what `wsn-loc reproduce` takes, and `trials` its default number of trials."""

    name: str
    title: str
    trials: int
    run: Callable[[Trials], Result]
