"""What is wrong with which anchor, for all targets together and for any kind of reading."""

from collections.abc import Iterable, Sequence

import numpy as np

from wsn_localization.core.arrays import Array

_MOST_NAMED = 10


class AnchorHealth:
    """A sensor's model brings the evidence, and this keeps the verdicts and words them.

    Anchors go by their index in `names`. One is silent once it has been missed for `silent_after`
    seconds, and no target has heard it meanwhile.
    """

    def __init__(self, names: Sequence[str], silent_after: float) -> None:
        self.names, self._silent_after = names, silent_after
        self._missed = np.zeros(len(names))
        self._faults: dict[str, dict[int, str]] = {}

    def hear(self, anchors: Array) -> None:
        self._missed[anchors] = 0.0

    def miss(self, anchors: Array, seconds: Array | float) -> None:
        """These anchors were in a target's reach for so long, and did not answer."""
        np.add.at(self._missed, anchors, seconds)

    @property
    def silent(self) -> Array:
        return self._missed > self._silent_after

    def blame(self, fault: str, anchor: int, mistake: str = "") -> None:
        """`fault` heads the warning, as "frozen anchors" does. `mistake` follows the name."""
        self._faults.setdefault(fault, {})[anchor] = mistake

    def clear(self, fault: str, anchor: int) -> None:
        self._faults.get(fault, {}).pop(anchor, None)

    def blame_only(self, fault: str, anchors: Iterable[int]) -> None:
        """For a fault that the sensor's model judges anew each time."""
        self._faults[fault] = dict.fromkeys(anchors, "")

    def warnings(self) -> list[str]:
        silent = dict.fromkeys(np.flatnonzero(self.silent).tolist(), "")
        return [
            f"{fault}: {self._listed(found)}"
            for fault, found in {"silent anchors": silent, **self._faults}.items()
            if found
        ]

    def _listed(self, found: dict[int, str]) -> str:
        named = [
            f"{self.names[anchor]} ({mistake})" if mistake else self.names[anchor]
            for anchor, mistake in sorted(found.items())[:_MOST_NAMED]
        ]
        more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        return ", ".join(named) + more
