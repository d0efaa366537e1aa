"""The contract between a stage and whatever runs it: a node, or the offline pipeline."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn, Protocol, TypeVar


class Timed(Protocol):
    """Anything with a stamp in seconds."""

    @property
    def t(self) -> float: ...


class Stamped(Timed, Protocol):
    """What passes between stages: a value about one target at one time."""

    @property
    def target(self) -> str: ...


Takes = TypeVar("Takes", bound=Stamped, contravariant=True)
Gives = TypeVar("Gives", bound=Stamped, covariant=True)


@dataclass
class Status:
    """A stage's health: drops by cause since it began, current warnings, and other facts.

    `errors` are the reasons why a robot must not drive on the output.
    """

    drops: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)

    def merged(self, other: "Status") -> "Status":
        return Status(
            self.drops + other.drops,
            self.warnings + other.warnings,
            self.facts | other.facts,
            self.errors + other.errors,
        )


class Stage(Protocol[Takes, Gives]):
    """Stamped values in, stamped values out, with no clock and no I/O.

    `Stage[Fix | Motion, Pose]` takes fixes and motion, and gives poses. The result does not
    depend on how the input is cut into batches.
    """

    def process(self, values: Sequence[Takes]) -> Sequence[Gives]: ...

    def status(self) -> Status: ...


# A stage as its runner sees it. The runner hands it only the types that its StageSpec lists.
WiredStage = Stage[Stamped, Stamped]


# Puts models that are already built in place, at once.
Swap = Callable[[], None]


def site_swap(stage: object, site: object) -> Swap | None:
    """What makes a running stage go on with a renewed site, if it has a method `swap_to(site)`.

    That method does the slow work and changes nothing, so another thread may call it.
    """
    prepare = getattr(stage, "swap_to", None)
    return prepare(site) if prepare else None


class Idle:
    """Stands in for a stage that has nothing to do on this site."""

    def process(self, values: Sequence[Stamped]) -> list[NoReturn]:
        return []

    def status(self) -> Status:
        return Status()
