"""What is wrong with which anchor, for all targets together and for any kind of reading."""

from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from wsn_localization.core.arrays import Array

_MOST_NAMED = 10


class Fault(Enum):
    """Its value heads the warning, which reads `heading: name, name[; likely mistake]`."""

    SILENT = "silent anchors"
    MOVED = "anchors that disagree with the map"
    FROZEN = "frozen anchors"
    SWAPPED = "swapped anchors"
    MISPLACED = "misplaced anchors"


def faults_in(warning: str) -> dict[str, Fault]:
    """The anchors that one warning names, for those who only get the text."""
    heading, _, rest = warning.partition(": ")
    names = rest.partition("; ")[0].split(", ")
    return {name: fault for fault in Fault if fault.value == heading for name in names}


class AnchorHealth:
    """A sensor's model brings the evidence, and this keeps the verdicts and words them.

    Anchors go by their index in `names`. One is silent once it has been missed for `silent_after`
    seconds, and no target has heard it meanwhile.
    """

    def __init__(self, names: Sequence[str], silent_after: float) -> None:
        self.names, self._silent_after = names, silent_after
        self._missed = np.zeros(len(names))
        self._faults: dict[Fault, dict[int, str]] = {fault: {} for fault in Fault}

    def hear(self, anchors: Array) -> None:
        self._missed[anchors] = 0.0

    def miss(self, anchors: Array, seconds: Array | float) -> None:
        """These anchors were in a target's reach for so long, and did not answer."""
        np.add.at(self._missed, anchors, seconds)

    @property
    def silent(self) -> Array:
        return self._missed > self._silent_after

    def blame(self, fault: Fault, anchor: int, mistake: str = "") -> None:
        self._faults[fault][anchor] = mistake

    def clear(self, fault: Fault, anchor: int) -> None:
        self._faults[fault].pop(anchor, None)

    def blame_only(self, fault: Fault, anchors: Iterable[int], mistake: str = "") -> None:
        """For a fault that the sensor's model judges anew each time."""
        self._faults[fault] = dict.fromkeys(anchors, mistake)

    def warnings(self) -> list[str]:
        """Anchors share a warning where they share the fault and the mistake."""
        groups: dict[tuple[Fault, str], list[str]] = {}
        silent = dict.fromkeys(np.flatnonzero(self.silent).tolist(), "")
        faults = self._faults | {Fault.SILENT: silent | self._faults[Fault.SILENT]}
        for fault, found in faults.items():
            for anchor, mistake in sorted(found.items()):
                groups.setdefault((fault, mistake), []).append(self.names[anchor])
        warnings = []
        for (fault, mistake), names in groups.items():
            more = f"and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            parts = (f"{fault.value}: {', '.join(names[:_MOST_NAMED])}", more, mistake)
            warnings.append("; ".join(filter(None, parts)))
        return warnings
