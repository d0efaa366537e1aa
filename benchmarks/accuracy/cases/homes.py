"""Rooms alone, in a real home and in made-up ones, through each kind of receiver."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import wsn_localization as wsn
from benchmarks.accuracy.homes import Home, Packets
from benchmarks.accuracy.scores import Columns, read_columns, read_rows, subset
from benchmarks.accuracy.trial import SETTLING, Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop

_RECORDING = "home-sphere"
# Gives the survey, the runs with their truths, and a receiver that is named after its room.
Source = Callable[[Workshop, int], tuple[Packets, list[tuple[Packets, Columns]], str]]


def _read(path: Path) -> Packets:
    header, *rows = read_rows(path)
    cells = dict(zip(header, np.transpose(rows), strict=True))
    rooms = cells.get("zone", np.full(len(rows), ""))
    return Packets(cells["t"].astype(float), cells["anchor"], cells["rssi"].astype(float), rooms)


def _recorded(pattern: str, workshop: Workshop, seed: int) -> tuple:
    folder = workshop.recordings / _RECORDING
    runs = sorted(folder.glob(f"runs/{pattern}"))
    days = [(_read(run / "rssi.csv"), read_columns(run / "truth.csv")) for run in runs]
    return _read(next(folder.glob("survey.csv*"))), days, "kitchen"


def _made_up(workshop: Workshop, seed: int) -> tuple:
    home = Home(seed)
    return home.survey(), [home.day(1200.0) for _ in range(2)], home.receivers[0]


def _fit(survey: Packets) -> wsn.Site:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.csv"
        path.write_text(survey.table())
        return wsn.fit(path)


def _first_seconds(survey: Packets, count: int) -> Packets:
    """Of each room."""
    rooms = (survey[survey.rooms == room] for room in np.unique(survey.rooms))
    return Packets.joined([r[np.unique(r.t // 1, return_inverse=True)[1] < count] for r in rooms])


def _trial(source: Source, name: str, feed: str, workshop: Workshop, seed: int) -> Trial:
    survey, days, receiver = source(workshop, seed)
    survey, runs = survey.reported(feed, seed), []
    if name.endswith("short"):
        survey = _first_seconds(survey, 120)
    if name.endswith("added"):
        survey = survey[(survey.receivers != receiver) | (survey.rooms == receiver)]
    for packets, truth in days:
        packets = packets.reported(feed, seed).weaker(12 * name.endswith("weak"))
        if name.endswith("removed"):
            packets = packets[packets.receivers != receiver]
        runs.append(Run(packets.scans(), subset(truth, truth["t"] >= packets.t[0] + SETTLING)))
    return Trial(workshop.site(f"{name}-{seed}", lambda: _fit(survey)), runs, "tag")


def _case(prefix: str, source: Source, name: str, title: str, feed: str) -> Case:
    name, is_real = f"{prefix}-{name}", prefix == "home"
    table = "Rooms in a real home" if is_real else "Rooms in made-up homes"
    prepare = partial(_trial, source, name, feed)
    return Case(name, title, table, _RECORDING if is_real else None, prepare, varies=True)


_KINDS = [
    ("packets", "Every packet", "packets"),
    ("espresense", "ESPresense as it comes", "espresense"),
    ("espresense-1s", "ESPresense, each second", "espresense-1s"),
    ("gateway", "One packet each 10 s", "gateway"),
    ("removed", "A receiver is taken out", "espresense-1s"),
    ("added", "A receiver is in one room's survey only", "espresense-1s"),
    ("weak", "A tag that is 12 dB weaker", "espresense-1s"),
]
CASES = [
    *(_case("home", partial(_recorded, "person*"), *kind) for kind in _KINDS),
    _case("home", partial(_recorded, "dead*"), "dead", "A receiver really died", "packets"),
    _case("home", partial(_recorded, "person*"), "short", "Two minutes a room", "espresense"),
    *(_case("sim-home", _made_up, *kind) for kind in _KINDS),
]
