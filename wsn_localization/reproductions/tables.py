"""Experiments that fill a published table, one row at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Generic, TypeVar

import numpy as np

from wsn_localization.reproductions.frame import (
    Experiment,
    Figure,
    Plot,
    Result,
    Trials,
)

_Row = TypeVar("_Row")
_NO_RIVALS = "scikit-learn is missing, so its rivals were not run: pip install scikit-learn"


def has_scikit_learn() -> bool:
    return find_spec("sklearn") is not None


@dataclass(frozen=True)
class Table(Generic[_Row]):
    """`measure(row, rng)` gives one trial of a row, with NaN for what can't be run.

    The keys of `published` are the rows' settings, and `label` formats one as the row's name.
    """

    unit: str
    label: str
    columns: tuple[str, ...]
    published: Mapping[_Row, Sequence[float | None]]
    measure: Callable[[_Row, np.random.Generator], Sequence[float]]
    illustrate: Callable[[np.random.Generator], Plot] | None = None

    def experiment(self, number: str, title: str, trials: int = 20) -> Experiment:
        name = f"thesis-{number.lower().replace('.', '-')}"
        return Experiment(name, f"Lv 2015, table {number}: {title}", trials, self.run)

    def run(self, trials: Trials) -> Result:
        samples = []
        for rng in trials:
            # Rows share their random numbers, so that they differ by their settings alone.
            seed = rng.integers(2**63)
            samples.append(
                [self.measure(row, np.random.default_rng(seed)) for row in self.published]
            )
        figures = [
            Figure(self._name(row), column, None if math.isnan(ours) else ours, theirs)
            for (row, published), means in zip(
                self.published.items(), np.mean(samples, axis=0).tolist(), strict=True
            )
            for column, ours, theirs in zip(self.columns, means, published, strict=True)
        ]
        plots = [self.illustrate(trials.generators()[0])] if self.illustrate else []
        is_partial = any(figure.ours is None for figure in figures)
        return Result(self.unit, figures, plots, [_NO_RIVALS] if is_partial else [])

    def _name(self, row: _Row) -> str:
        return self.label.format(*row) if isinstance(row, tuple) else self.label.format(row)
