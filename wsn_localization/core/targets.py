"""State for each of many targets, with bounded memory."""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from wsn_localization.core.limits import MAX_TARGETS
from wsn_localization.core.parameters import Parameters, parameter

State = TypeVar("State")
_SWEEP_PERIOD = 0.5


@dataclass(frozen=True)
class TargetParameters(Parameters):
    prefix: ClassVar[str] = "targets"
    forget_after: float = parameter(
        300.0, "Seconds of silence after which a named target is forgotten.", minimum=1.0
    )
    limit: int = parameter(
        MAX_TARGETS,
        "Most targets held at once; the longest silent one makes room.",
        minimum=1,
        maximum=MAX_TARGETS,
    )
    max_lag: float = parameter(
        3.0, "Seconds by which one input may trail another and still be used.", minimum=0.0
    )
    shards: int = parameter(1, "Number of graphs that share the targets.", minimum=1)
    shard: int = parameter(0, "Which share of the targets this graph takes.", minimum=0)


class TargetTable(Generic[State]):
    """Makes a target's state on first sight, and forgets named targets that have gone."""

    def __init__(
        self,
        create: Callable[[], State],
        parameters: TargetParameters,
        release: Callable[[State], None] = lambda state: None,
    ) -> None:
        self._create, self._release, self._parameters = create, release, parameters
        self._robot: State | None = None
        self._named: OrderedDict[str, tuple[State, float]] = OrderedDict()
        self._swept = 0.0

    def __len__(self) -> int:
        return len(self._named) + (self._robot is not None)

    def __contains__(self, target: str) -> bool:
        return target in self._named if target else self._robot is not None

    def states(self) -> Iterable[State]:
        if self._robot is not None:
            yield self._robot
        yield from (state for state, _ in self._named.values())

    def peek(self, target: str) -> State | None:
        """The target's state, if it has one. Looking does not count as hearing from it."""
        if not target:
            return self._robot
        return self._named[target][0] if target in self._named else None

    def get(self, target: str, t: float) -> State:
        if not target:
            if self._robot is None:
                self._robot = self._create()
            return self._robot
        entry = self._named.pop(target, None)
        if entry is None or abs(t - self._swept) > _SWEEP_PERIOD:
            self._forget_silent(t)
        state = self._create() if entry is None else entry[0]
        self._named[target] = (state, t)
        return state

    def _forget_silent(self, t: float) -> None:
        named, limits, self._swept = self._named, self._parameters, t
        while named:
            state, seen = named[next(iter(named))]
            if abs(t - seen) <= limits.forget_after and len(named) < limits.limit:
                return
            named.popitem(last=False)
            self._release(state)
