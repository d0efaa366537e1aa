"""The recordings with UWB or WiFi RTT."""

from functools import partial

import wsn_localization as wsn
from benchmarks.accuracy.cases.recordings import from_walks, tracked

_ranged = partial(tracked, table="Ranges")

CASES = [
    _ranged("uwb", "Labyrinth, UWB and odometry", "uwb-labyrinth", "robot"),
    _ranged(
        "uwb-alone",
        "Labyrinth, UWB alone",
        "uwb-labyrinth",
        "robot",
        change=lambda run: run.without(wsn.OdometrySample),
    ),
    _ranged("plaza", "Plaza, radio ranges and odometry", "uwb-plaza2", "robot"),
    _ranged("hall", "Hall, a standing UWB tag", "uwb-hall", "tag"),
    _ranged("intel", "Intel's office, RTT", "rtt-intel", "tag"),
    _ranged("rtt", "Lab, RTT and RSSI, fitted from walks", "rtt-lab", "tag", fit=from_walks()),
]
