"""The recordings with RSSI, as they are and with parts of what is known taken away."""

import csv
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import wsn_localization as wsn
from benchmarks.accuracy.scores import read_columns, read_rows
from benchmarks.accuracy.trial import Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop, premises

# Gives the site file for a recording's folder.
Fit = Callable[[Workshop, Path], Path]


def tracked(
    name: str,
    title: str,
    recording: str,
    profile: str,
    runs: str = "*",
    *,
    fit: Fit = Workshop.surveyed,
    change: Callable[[Run], Run] = lambda run: run,
    table: str = "Recordings",
) -> Case:
    """The runs of a recording whose names match `runs`, each after `change`."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        folder = workshop.recordings / recording
        found = [change(Run.read(run)) for run in sorted(folder.glob(f"runs/{runs}"))]
        return Trial(fit(workshop, folder), found, profile)

    return Case(name, title, table, recording, prepare)


def located(name: str, title: str, recording: str, part: str = ".") -> Case:
    def prepare(workshop: Workshop, seed: int) -> Trial:
        folder = workshop.recordings / recording
        run = Run([], read_columns(folder / part / "truth.csv"))
        scans = next((folder / part).glob("scans.csv*"))
        return Trial(workshop.surveyed(folder), [run], scans=scans)

    return Case(name, title, "Single scans", recording, prepare)


def smoothed(case: Case) -> Case:
    def prepare(workshop: Workshop, seed: int) -> Trial:
        causal = case.prepare(workshop, seed)
        return replace(causal, mode="smooth", reference=causal)

    table = "Smoothing, with the causal track as the reference"
    return replace(case, name=f"smooth-{case.name}", table=table, prepare=prepare)


def _write(path: Path, rows: list[list[str]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def part_of_survey(label: str, column: str, keep: Callable[[float], bool]) -> Fit:
    def fit(folder: Path) -> wsn.Site:
        header, *rows = read_rows(next(folder.glob("survey.csv*")))
        with tempfile.TemporaryDirectory() as scratch:
            survey, index = Path(scratch) / "survey.csv", header.index(column)
            _write(survey, [header, *(row for row in rows if keep(float(row[index])))])
            return wsn.fit(survey, **premises(folder))

    return lambda workshop, folder: workshop.site(f"{folder.name}-{label}", lambda: fit(folder))


def from_walks(marks: int | None = None) -> Fit:
    """From the recording's walks, with only so many marks at the start of each."""

    def fit(folder: Path) -> wsn.Site:
        known = {"map_yaml": next(folder.glob("plan.yaml"), None), **premises(folder)}
        with tempfile.TemporaryDirectory() as scratch:
            for walk in folder.glob("walks/*"):
                (copy := Path(scratch) / walk.name).mkdir()
                for file in walk.iterdir():
                    shutil.copyfile(file, copy / file.name)
                header, *rows = read_rows(walk / "marks.csv")
                _write(copy / "marks.csv", [header, *rows[:marks]])
            return wsn.fit(sorted(Path(scratch).iterdir()), **known)

    label = f"walks-{marks or 'all'}"
    return lambda workshop, folder: workshop.site(f"{folder.name}-{label}", lambda: fit(folder))


def _with_plans(workshop: Workshop, folder: Path) -> Path:
    plans = {int(path.stem.removeprefix("plan-")): path for path in folder.glob("plan-*.yaml")}
    survey = next(folder.glob("survey.csv*"))
    return workshop.site(f"{folder.name}-plans", lambda: wsn.fit(survey, map_yaml=plans))


def _lacking(premise: str) -> Fit:
    return lambda workshop, folder: workshop.surveyed(folder, premise)


def _without(*kinds: type) -> Callable[[Run], Run]:
    return lambda run: run.without(*kinds)


_OFFICE, _FLAT = ("ble-office", "tag"), ("ble-flat", "robot")
_MALL, _TOWER = ("wifi-mall", "pedestrian"), ("wifi-tower", "pedestrian")
OFFICE = tracked("office", "Office", *_OFFICE)
FLAT = tracked("flat", "Flat, RSSI alone", *_FLAT, "robot")
FLAT_COMMANDS = tracked("flat-commands", "Flat with drive commands", *_FLAT, "robot_commands")
ROBOT_A = tracked("robot-a", "Robot A", "robot-tokyo-b14", "robot")
MALL = tracked("mall", "Mall", *_MALL)
OFFICE_TAG = tracked("office-tag", "Office, as a named tag", *_OFFICE, change=Run.as_tag)

_LESS = "With less to go on"
CASES = [
    OFFICE,
    OFFICE_TAG,
    tracked("lab", "Lab, RSSI alone", "rtt-lab", "tag", change=_without(wsn.Ranges)),
    FLAT,
    tracked("flat-tag", "Flat, as a named tag", *_FLAT, "robot", change=Run.as_tag),
    tracked("flat-odom", "Flat with simulated odometry", *_FLAT, "robot_odom"),
    FLAT_COMMANDS,
    ROBOT_A,
    tracked("robot-b", "Robot B", "robot-tokyo-b24", "robot"),
    MALL,
    tracked("mall-walks", "Mall, fitted from walks with marks", *_MALL, fit=from_walks()),
    tracked("mall-one-mark", "Mall, with one mark a walk", *_MALL, fit=from_walks(1)),
    tracked("tower", "Tower", *_TOWER),
    tracked("tower-plans", "Tower with its floor plans", *_TOWER, fit=_with_plans),
    located("dae", "DAE", "wifi-dae"),
    located("campus", "Campus", "wifi-campus"),
    located("minho-8", "Minho, 8 months after the survey", "wifi-minho", "months/2020-02"),
    located("minho-22", "Minho, 22 months after the survey", "wifi-minho", "months/2021-04"),
    located("rooms", "Four rooms", "wifi-rooms"),
    *(
        tracked(name, title, *where, fit=fit, table=_LESS)
        for name, title, where, fit in (
            (
                "office-half",
                "Office, its west surveyed",
                _OFFICE,
                part_of_survey("west", "x", lambda x: x < 11),
            ),
            (
                "office-south",
                "Office, its south surveyed",
                _OFFICE,
                part_of_survey("south", "y", lambda y: y < 9),
            ),
            (
                "flat-west",
                "Flat with drive commands, from the survey's later part",
                (*_FLAT, "robot_commands"),
                part_of_survey("late", "t", lambda t: t > 1000),
            ),
            ("office-no-map", "Office, no map", _OFFICE, _lacking("map_yaml")),
            ("office-no-anchors", "Office, no anchor positions", _OFFICE, _lacking("anchors")),
            ("flat-no-map", "Flat, no map", (*_FLAT, "robot"), _lacking("map_yaml")),
            (
                "flat-no-anchors",
                "Flat, no anchor positions",
                (*_FLAT, "robot"),
                _lacking("anchors"),
            ),
        )
    ),
    tracked("mall-no-steps", "Mall, no steps", *_MALL, change=_without(wsn.ImuSample), table=_LESS),
    *map(smoothed, (OFFICE, FLAT_COMMANDS, MALL)),
]
