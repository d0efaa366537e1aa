"""The description of one stage of a method, which the pipeline and the nodes both build from."""

from collections.abc import Callable
from dataclasses import dataclass

from wsn_localization.core.parameters import Parameters, Settings
from wsn_localization.core.stage import Stage
from wsn_localization.site.site import Site


@dataclass(frozen=True)
class StageSpec:
    """A node's name, the value types that it takes and gives, and how to make its stage.

    `create` imports what it needs itself, so that a node loads only its own stage. The stage sees
    raw readings only after the intake, with single packets gathered into scans.
    """

    node: str
    inputs: tuple[type, ...]
    outputs: tuple[type, ...]
    parameters: tuple[type[Parameters], ...]
    create: Callable[[Site, Settings], Stage]
    # Gather each packet into one scan only, where a sliding window would count it several times.
    fresh_packets_only: bool = False
    # Also pass on the scans that anchors make of each other.
    hears_anchors: bool = False
