"""How a live survey is going, for the terminal, RViz and the web page."""

import threading
import time
from collections.abc import Mapping

from wsn_localization.core.inputs import Ranges, Scan
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.coverage import Coverage

_HEARD_FOR = 10.0  # seconds


class Progress:
    """The node and the page's server run in different threads, so both hold `lock` to use it.

    `maps` has each floor's map. One under None serves every floor.
    """

    def __init__(self, maps: Mapping[int | None, FreeSpace], floor: int | None) -> None:
        self.lock = threading.RLock()
        self.maps, self.floor = maps, floor
        self.state = "starting"
        self._coverages: dict[int | None, Coverage] = {}
        self._heard: dict[tuple[str, str], tuple[float, float]] = {}

    def coverage(self, floor: int | None) -> Coverage:
        if floor not in self._coverages:
            self._coverages[floor] = Coverage(self.maps.get(floor) or self.maps.get(None))
        return self._coverages[floor]

    def coverages(self) -> Mapping[int | None, Coverage]:
        return self._coverages

    def scans(self) -> int:
        return self.coverage(self.floor).scans

    def summary(self) -> str:
        return self.coverage(self.floor).summary()

    def hear(self, value: Scan | Ranges) -> None:
        unit, readings = ("dBm", value.rssi) if isinstance(value, Scan) else ("m", value.ranges)
        now = time.monotonic()
        for anchor, reading in zip(value.anchors, readings.tolist(), strict=True):
            self._heard.pop((anchor, unit), None)  # so that the oldest stay first
            self._heard[anchor, unit] = now, reading
        self._forget(now)

    def heard(self) -> list[tuple[str, str]]:
        """The anchors of the last seconds with their newest readings, the nearest first."""
        self._forget(time.monotonic())
        rows = [(unit, abs(value), name, value) for (name, unit), (_, value) in self._heard.items()]
        return [
            (name, f"{value:.{2 if unit == 'm' else 0}f} {unit}")
            for unit, _, name, value in sorted(rows)
        ]

    def _forget(self, now: float) -> None:
        while self._heard and now - self._heard[oldest := next(iter(self._heard))][0] > _HEARD_FOR:
            del self._heard[oldest]
