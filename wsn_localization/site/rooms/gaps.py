"""Which rooms were surveyed before a receiver was put up."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.rooms.spots import Spots
from wsn_localization.site.site import Site

# Seconds for which a receiver must have been heard in a room, beyond those for which it was not.
_ENOUGH = 60.0


class SurveyGaps:
    """Notices a receiver that keeps hearing targets in a room where the survey never had it."""

    def __init__(self, site: Site, spots: Spots) -> None:
        self._anchors, self._rooms = site.survey.anchors, site.zone_names
        self._lacking = spots.lacking.T
        self._seconds = np.zeros(self._lacking.shape)

    def note(self, rooms: Array, levels: Array, dt: float) -> None:
        """Takes a target's probability of each room, and each anchor's level or NaN."""
        room = int(rooms.argmax())
        change = np.where(np.isfinite(levels) & self._lacking[room], dt, -dt)
        self._seconds[room] = np.clip(self._seconds[room] + change, 0.0, 2 * _ENOUGH)

    def warnings(self) -> list[str]:
        gaps = self._seconds[:-1].T > _ENOUGH
        return [
            f"receiver {anchor} is not in the survey of "
            f"{', '.join(self._rooms[room] for room in np.flatnonzero(rooms))}: survey there again"
            for anchor, rooms in zip(self._anchors, gaps, strict=True)
            if rooms.any()
        ][:10]
