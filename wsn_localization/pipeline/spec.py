"""The description of one stage of a method, which the pipeline and the nodes both build from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from wsn_localization.core.parameters import Parameters, Settings
from wsn_localization.core.stage import Stage, Stamped, WiredStage
from wsn_localization.site.site import Site

_In = TypeVar("_In", bound=Stamped)
_Out = TypeVar("_Out", bound=Stamped)


@dataclass(frozen=True)
class StageSpec:
    """A node's name, the value types that it takes and gives, and how to make its stage.

    Make one with `Wiring`, which lets mypy check the types. `create` imports what it needs
    itself, so that a node loads only its own stage. The stage sees raw readings only after the
    intake, with single packets gathered into scans.
    """

    node: str
    inputs: tuple[type[Stamped], ...]
    outputs: tuple[type[Stamped], ...]
    parameters: tuple[type[Parameters], ...]
    create: Callable[[Site, Settings], WiredStage]
    # Gather each packet into one scan only, where a sliding window would count it several times.
    fresh_packets_only: bool = False
    # Also pass on the scans that anchors make of each other.
    hears_anchors: bool = False


class Wiring(Generic[_In, _Out]):
    """Connects a stage to its inputs and outputs: `Wiring(create).spec("node", (Fix,), ...)`.

    The two steps let mypy read from `create` what the stage takes and gives, and then refuse any
    other type in `spec`.
    """

    def __init__(self, create: Callable[[Site, Settings], Stage[_In, _Out]]) -> None:
        self._create = create

    def spec(
        self,
        node: str,
        inputs: tuple[type[_In], ...],
        outputs: tuple[type[_Out], ...],
        parameters: tuple[type[Parameters], ...] = (),
        *,
        fresh_packets_only: bool = False,
        hears_anchors: bool = False,
    ) -> StageSpec:
        create = cast("Callable[[Site, Settings], WiredStage]", self._create)
        return StageSpec(
            node, inputs, outputs, parameters, create, fresh_packets_only, hears_anchors
        )
