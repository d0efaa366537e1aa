"""What anchors hear of each other: readings at known places, which need no walk."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.core.names import canonical_anchor

# The mean level in dBm between the first anchor and the place of the second.
Links = Mapping[tuple[str, str], float]


def anchor_links(scans: Iterable[Scan], positions: Mapping[str, Array]) -> Links:
    """From the scans whose target is an anchor's name."""
    heard: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for scan in scans:
        if (place := canonical_anchor(scan.target)) in positions:
            for name, level in zip(scan.anchors, scan.rssi.tolist(), strict=False):
                anchor = canonical_anchor(name)
                if anchor in positions and anchor != place and WEAKEST_RSSI < level < 0:
                    heard[anchor, place].append(level)
    return {pair: float(np.mean(levels)) for pair, levels in heard.items()}
