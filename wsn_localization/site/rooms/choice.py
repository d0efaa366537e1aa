"""From the probabilities of the rooms to a choice that does not switch the lights for nothing."""

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.rooms.turns import SHORTEST_TURN

# The lead in probability, times seconds, that any change of room needs.
_CASE = 0.3
# Seconds for which going back needs more.
_RECENT = 30.0


@dataclass(slots=True)
class RoomChoice:
    """`room` is a room's number. The one after the last stands for unknown.

    Unknown has to build its case as a room does, so a moment's doubt at a door is not announced.
    """

    least_mass: float = 0.35
    return_case: float = 2.0
    room: int | None = None
    _left: int | None = None
    _left_at: float = 0.0
    _t: float = 0.0
    _case: float = 0.0

    def choose(self, t: float, rooms: Array) -> int:
        # Doubt between two rooms is no reason to name neither.
        doubt = self.least_mass - np.sort(rooms[:-1])[-2:-1].sum()
        merits = np.append(rooms[:-1], max(rooms[-1], doubt))
        dt, self._t, best = min(abs(t - self._t), SHORTEST_TURN), t, int(merits.argmax())
        if self.room is None or best == self.room:
            self.room, self._case = best, 0.0
            return best
        self._case += (merits[best] - merits[self.room]) * dt
        recent = math.exp(-abs(t - self._left_at) / _RECENT) * (best == self._left)
        if self._case > _CASE + self.return_case * recent:
            self.room, self._left, self._left_at, self._case = best, self.room, t, 0.0
        return self.room
