"""The recordings with UWB or WiFi RTT."""

import csv
import tempfile
from functools import partial
from pathlib import Path

import wsn_localization as wsn
from benchmarks.accuracy.cases.recordings import from_walks, tracked
from benchmarks.accuracy.scores import read_columns, read_rows, subset
from benchmarks.accuracy.trial import SETTLING, Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop

_ranged = partial(tracked, table="Ranges")


def _untaped(name: str, title: str, recording: str) -> Case:
    """No anchor's place is given. The run's first half, with three marks, makes the site."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        source = next((workshop.recordings / recording).glob("runs/*"))
        truth = read_columns(source / "truth.csv")
        half = len(truth["t"]) // 2
        middle = truth["t"][half]

        def fit() -> wsn.Site:
            marked = (half // 10, half // 2, half - 1)
            tables = {"marks.csv": [list("txy"), *([truth[k][i] for k in "txy"] for i in marked)]}
            for table in ("ranges.csv", "odom.csv"):
                header, *rows = read_rows(source / table)
                tables[table] = [header, *(row for row in rows if float(row[0]) <= middle)]
            with tempfile.TemporaryDirectory() as walk:
                for table, rows in tables.items():
                    with Path(walk, table).open("w", newline="") as file:
                        csv.writer(file).writerows(rows)
                return wsn.fit(walk)

        later = [value for value in wsn.read_run(source) if value.t > middle]
        first = next(value.t for value in later if isinstance(value, wsn.Ranges))
        run = Run(later, subset(truth, truth["t"] >= first + SETTLING))
        return Trial(workshop.site(f"{recording}-no-tape", fit), [run], "robot")

    return Case(name, title, "Ranges", recording, prepare)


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
    _untaped("plaza-no-tape", "Plaza, with no tape", "uwb-plaza2"),
    _untaped("uwb-no-tape", "Labyrinth, with no tape", "uwb-labyrinth"),
    _ranged("hall", "Hall, a standing UWB tag", "uwb-hall", "tag"),
    _ranged("intel", "Intel's office, RTT", "rtt-intel", "tag"),
    _ranged("rtt", "Lab, RTT and RSSI, fitted from walks", "rtt-lab", "tag", fit=from_walks()),
]
