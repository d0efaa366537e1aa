"""Sites whose radios have changed, renewed from recordings with no truth and scored on others."""

import csv
import shutil
import tempfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import wsn_localization as wsn
from benchmarks.accuracy.cases.recordings import located
from benchmarks.accuracy.scores import read_rows
from benchmarks.accuracy.trial import Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop, command
from wsn_localization.io.runs import write_run

_TABLE = "Renewal, with the site before anything changed as the reference"
# Gives each anchor's name after the change.
Renaming = Callable[[str], str]


def replaced(share: float, seed: int) -> Renaming:
    """An anchor that is replaced at one share is replaced at every higher one."""
    return lambda name: f"new-{name}" if _lot(name, seed) < share else name


def renamed(inputs: list, rename: Renaming) -> list:
    return [
        replace(v, anchors=tuple(map(rename, v.anchors))) if isinstance(v, wsn.Scan) else v
        for v in inputs
    ]


def _lot(name: str, seed: int) -> float:
    return zlib.crc32(f"{name}/{seed}".encode()) % 1000 / 1000


def _renewed(site: Path, uses: Sequence[tuple[list[Path], Renaming]], profile: str) -> wsn.Site:
    """One renewal for each set of runs, in turn."""
    with tempfile.TemporaryDirectory() as scratch:
        own = shutil.copyfile(site, Path(scratch) / "site.npz")
        for number, (runs, rename) in enumerate(uses):
            copies = [Path(scratch) / f"{number}-{run.name}" for run in runs]
            for run, copy in zip(runs, copies, strict=True):
                write_run(copy, renamed(list(wsn.read_run(run)), rename))
            command("learn", "--site", own, *copies, "--profile", profile, "-o", own)
        return wsn.load_site(own)


def _trial(old: Path, new: Path, folders: list[Path], rename: Renaming, profile: str) -> Trial:
    runs = list(map(Run.read, folders))
    changed = [Run(renamed(run.inputs, rename), run.truth) for run in runs]
    return Trial(new, changed, profile, reference=Trial(old, runs, profile))


def _half_of_mall(folder: Path) -> wsn.Site:
    """Each walk has a thousand seconds of the survey's clock."""
    header, *rows = read_rows(folder / "survey.csv.gz")
    walks = {int(walk.name.removeprefix("walk")) for walk in sorted(folder.glob("walks/*"))[::2]}
    with tempfile.TemporaryDirectory() as scratch:
        with (survey := Path(scratch) / "survey.csv").open("w", newline="") as file:
            kept = (row for row in rows if round(float(row[0]) / 1000) in walks)
            csv.writer(file).writerows([header, *kept])
        return wsn.fit(survey)


def _mall(name: str, title: str, *shares: float) -> Case:
    """Every second walk is the survey. The others are use, dealt out to the stages of change."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        folder = workshop.recordings / "wifi-mall"
        old = workshop.site("wifi-mall-half", lambda: _half_of_mall(folder))
        later = sorted(folder.glob("walks/*"))[1::2]
        uses = [(later[k :: len(shares)], replaced(s, seed)) for k, s in enumerate(shares)]
        new = workshop.site(f"{name}-{seed}", lambda: _renewed(old, uses, "pedestrian"))
        return _trial(old, new, sorted(folder.glob("runs/*")), uses[-1][1], "pedestrian")

    return Case(name, title, _TABLE, "wifi-mall", prepare, varies=any(shares))


def _one_left_out(
    name: str, title: str, recording: str, profile: str, change: Callable[[int], Renaming]
) -> Case:
    """The seed picks the run that is scored. The others renew the site."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        folder, rename = workshop.recordings / recording, change(seed)
        old, runs = workshop.surveyed(folder), sorted(folder.glob("runs/*"))
        scored = runs.pop(seed % len(runs))
        new = workshop.site(f"{name}-{seed}", lambda: _renewed(old, [(runs, rename)], profile))
        return _trial(old, new, [scored], rename, profile)

    return Case(name, title, _TABLE, recording, prepare, varies=True)


def _month(name: str, title: str, month: str) -> Case:
    aged = located(name, title, "wifi-minho", f"months/{month}")

    def prepare(workshop: Workshop, seed: int) -> Trial:
        old = aged.prepare(workshop, seed)
        uses = [([workshop.recordings / "wifi-minho/months" / month / "use"], str)]
        new = workshop.site(name, lambda: _renewed(old.site, uses, "tag"))
        return replace(old, site=new, reference=old)

    return replace(aged, table="Renewal, with the aged site as the reference", prepare=prepare)


_SWAPS = {"sensor10": "sensor31", "sensor22": "sensor41"}
_SWAPS |= {second: first for first, second in _SWAPS.items()}
_ROBOT, _OFFICE = ("robot-tokyo-b14", "robot"), ("ble-office", "tag")
CASES = [
    _month("renew-minho-8", "Minho after 8 months", "2020-02"),
    _month("renew-minho-22", "Minho after 22 months", "2021-04"),
    _mall("renew-mall", "Mall, unchanged", 0.0),
    _mall("renew-mall-replaced", "Mall, 90% replaced", 0.9),
    _mall("renew-mall-all", "Mall, all replaced in two stages", 0.5, 1.0),
    _one_left_out("renew-robot", "Robot A, unchanged", *_ROBOT, lambda _: str),
    _one_left_out(
        "renew-robot-replaced", "Robot A, 80% replaced", *_ROBOT, lambda seed: replaced(0.8, seed)
    ),
    _one_left_out(
        "renew-office-replaced", "Office, half replaced", *_OFFICE, lambda seed: replaced(0.5, seed)
    ),
    _one_left_out(
        "renew-office-swapped",
        "Office, two pairs swapped",
        *_OFFICE,
        lambda _: lambda name: _SWAPS.get(name, name),
    ),
]
