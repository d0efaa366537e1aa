"""The contract between a stage and whatever runs it: a node, or the offline pipeline."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass
class Status:
    """A stage's health: drops by cause since it began, current warnings, and other facts."""

    drops: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)

    def merged(self, other: "Status") -> "Status":
        return Status(
            self.drops + other.drops, self.warnings + other.warnings, self.facts | other.facts
        )


class Stage(Protocol):
    """Stamped values in, stamped values out, with no clock and no I/O.

    The result does not depend on how the input is cut into batches.
    """

    def process(self, values: Sequence[Any]) -> list[Any]: ...

    def status(self) -> Status: ...


class Idle:
    """Stands in for a stage that has nothing to do on this site."""

    def process(self, values: Sequence[Any]) -> list[Any]:
        return []

    def status(self) -> Status:
        return Status()
