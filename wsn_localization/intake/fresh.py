"""What is new in a scan."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan


def news_share(elapsed: float, memory: float) -> float:
    """What a scan is worth in independent ones, when errors fade with this time constant."""
    return math.tanh(max(elapsed, 1e-6) / (2 * memory)) if memory else 1.0


def fresh_readings(scan: Scan, rows: dict[str, int], elapsed: float) -> tuple[Array, Array]:
    """Rows and levels of the mapped anchors that were heard since the scan before."""
    found = np.array([rows.get(anchor, -1) for anchor in scan.anchors])
    fresh = (found >= 0) & (not scan.stale)
    if scan.age is not None:
        fresh &= scan.age <= scan.age.min() + elapsed
    return found[fresh], scan.rssi[fresh]
