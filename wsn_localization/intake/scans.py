"""Cleans one scan."""

import math
from collections import Counter
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan
from wsn_localization.core.limits import MAX_SCAN_READINGS
from wsn_localization.core.names import canonical_anchor

# Drivers say "no value" with 0, 100 or 127, or with the lowest signed byte.
WEAKEST_RSSI = -127.0


class ScanCleaner:
    """Leaves only real readings of the site's anchors, each under its canonical name and once."""

    def __init__(self, anchors: Collection[str], drops: Counter[str]) -> None:
        self._anchors, self._drops = frozenset(anchors), drops
        # Receivers name the same anchors scan after scan.
        self._resolve = lru_cache(maxsize=1024)(self._known)

    def clean(self, scan: Scan) -> Scan | None:
        """The usable part of the scan, or None after counting why there is none."""
        count, rssi, age = len(scan.anchors), scan.rssi, scan.age
        if len(rssi) != count or (age is not None and len(age) != count):
            return self._drop("arrays of unequal length")
        if not 0 < count <= MAX_SCAN_READINGS:
            return self._drop("scan too long" if count else "empty scan")
        levels = rssi.tolist()
        if not math.isfinite(sum(levels) + (0.0 if age is None else age.sum())):
            return self._drop("not finite")
        anchors = scan.anchors
        if max(levels) >= 0 or min(levels) <= WEAKEST_RSSI:
            heard = np.flatnonzero((rssi < 0) & (rssi > WEAKEST_RSSI))
            anchors = tuple(anchors[index] for index in heard)
            rssi, age = rssi[heard], None if age is None else age[heard]
        anchors, kept = self._resolve(anchors)
        if not anchors:
            return self._drop("no known anchor heard")
        if kept is not None:
            rssi, age = rssi[kept], None if age is None else age[kept]
        return Scan(scan.t, anchors, rssi, None if age is None else np.maximum(age, 0), scan.target)

    def _known(self, anchors: tuple[str, ...]) -> tuple[tuple[str, ...], Array | None]:
        places = {canonical_anchor(name): index for index, name in enumerate(anchors)}
        known = {name: index for name, index in places.items() if name in self._anchors}
        kept = None if len(known) == len(anchors) else np.array(list(known.values()), np.intp)
        return tuple(known), kept

    def _drop(self, cause: str) -> Scan | None:
        self._drops[cause] += 1
        return None
