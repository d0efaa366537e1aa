"""Renewing a site from an hour of use, beside fitting it, in whole commands."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import wsn_localization as wsn
from benchmarks.accuracy.cases.ageing import renamed, replaced
from benchmarks.result import Result
from benchmarks.timing import command
from wsn_localization.io.runs import write_run

_HOUR = 3600.0


def measure(recordings: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder, source, label = Path(name), recordings / "wifi-mall", "the mall"
        runs = sorted((*source.glob("runs/*"), *source.glob("walks/*")))
        if not runs:
            source, label = folder / "simulated", "simulated building"
            command("simulate", "building", "-o", source, f"--set=run.duration={_HOUR}")
            runs = [source / "run"]
        site, seconds = folder / "site.npz", 0.0
        fit = command("fit", next(source.glob("survey.csv*")), "-o", site).seconds
        for number, run in enumerate(runs):
            if seconds < _HOUR:
                inputs = renamed(list(wsn.read_run(run)), replaced(0.5, seed=0))
                write_run(folder / f"use{number:03}", inputs)
                seconds += inputs[-1].t - inputs[0].t
        ours = command("learn", "--site", site, *sorted(folder.glob("use*")), "-o", site).seconds
        work = f"renew from an hour, {label}"
        yield Result(work, ours, fit, "s", "at most 2x fit", ours <= 2 * fit)
