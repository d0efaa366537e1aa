"""What a case and a rival are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import wsn_localization as wsn
from benchmarks.accuracy.scores import Columns, read_columns, subset
from benchmarks.accuracy.workshop import Workshop

# The truth counts from this many seconds after a run's first radio reading.
SETTLING = 3.0


@dataclass(frozen=True)
class Run:
    """The inputs in time order, and the rows of the truth that count."""

    inputs: list
    truth: Columns

    @classmethod
    def read(cls, folder: Path) -> "Run":
        inputs, truth = list(wsn.read_run(folder)), read_columns(folder / "truth.csv")
        first = next(value.t for value in inputs if isinstance(value, wsn.Scan | wsn.Ranges))
        return cls(inputs, subset(truth, truth["t"] >= first + SETTLING))

    def without(self, *kinds: type) -> "Run":
        return Run([value for value in self.inputs if not isinstance(value, kinds)], self.truth)

    def as_tag(self) -> "Run":
        """The radio alone, under a name."""
        radio = (value for value in self.inputs if isinstance(value, wsn.Scan | wsn.Ranges))
        return Run([replace(value, target="tag") for value in radio], self.truth)

    def during(self, start: float, end: float) -> "Run":
        """Tracked from its beginning, but scored between these times only."""
        counted = (start <= self.truth["t"]) & (self.truth["t"] <= end)
        return Run([value for value in self.inputs if value.t <= end], subset(self.truth, counted))


@dataclass(frozen=True)
class Trial:
    """A site file with runs to follow on it, or with a table of `scans` to locate one by one.

    In the second case there is one run, which has the truth and no inputs. The mean error is also
    given as a multiple of the `reference` trial's.
    """

    site: Path
    runs: Sequence[Run]
    profile: str | None = None
    mode: Literal["track", "smooth"] = "track"
    scans: Path | None = None
    reference: "Trial | None" = None

    @property
    def truths(self) -> list[Columns]:
        return [run.truth for run in self.runs]

    def has(self, kind: type) -> bool:
        return any(isinstance(value, kind) for value in self.runs[0].inputs)


@dataclass(frozen=True)
class Case:
    """A row of the table that is named `table`.

    `recording` is the folder that it needs, or None if it is simulated. `prepare` takes the
    workshop and a seed, and `varies` says whether the trial depends on that seed.
    """

    name: str
    title: str
    table: str
    recording: str | None
    prepare: Callable[[Workshop, int], Trial]
    varies: bool = False


@dataclass(frozen=True)
class Rival:
    """`follow` gives the estimates of each of a trial's runs, or None if the trial is not for it.

    Its figures are cached until its own file changes, or the fitted site if it `uses_fit`.
    """

    name: str
    follow: Callable[[Trial], list[Columns] | None]
    uses_fit: bool = False
