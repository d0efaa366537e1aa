"""What ten times the survey, the anchors or the run costs, in whole commands."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.campus import write_campus
from benchmarks.result import Result
from benchmarks.timing import Usage, command
from benchmarks.tracking import fitted

_SURVEY, _ANCHORS, _SCANS = 20_000, 520, 2000
_RUN_SECONDS = 600


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        usual = _fit_and_locate(folder, _SURVEY, _ANCHORS)
        sizes = {"survey": (10 * _SURVEY, _ANCHORS), "anchors": (_SURVEY, 10 * _ANCHORS)}
        for grown, size in sizes.items():
            for work, used in _fit_and_locate(folder, *size).items():
                yield from _growth(f"{work}, 10x the {grown}", used, usual[work], 12)
        short, long = (_track(folder / f"run{n}", n * _RUN_SECONDS) for n in (1, 10))
        yield from _growth("track, 10x the run", long, short, 1.2)


def _fit_and_locate(folder: Path, scans: int, anchors: int) -> dict[str, Usage]:
    write_campus(folder / "survey.csv", scans, anchors)
    write_campus(folder / "scans.csv", _SCANS, anchors, labelled=False)
    site = folder / "site.npz"
    return {
        "fit": command("fit", folder / "survey.csv", "-o", site),
        "locate": command("locate", site, folder / "scans.csv", "-o", folder / "out.csv"),
    }


def _track(folder: Path, seconds: int) -> Usage:
    site, run = fitted("building", folder, f"run.duration={seconds}")
    return command("track", site, run, "--profile=robot", "-o", folder / "out.csv")


def _growth(work: str, large: Usage, usual: Usage, most_memory: float) -> Iterator[Result]:
    holds = large.seconds <= 12 * usual.seconds
    yield Result(work, large.seconds, usual.seconds, "s", "at most 12x", holds)
    holds = large.megabytes <= most_memory * usual.megabytes
    yield Result(work, large.megabytes, usual.megabytes, "MB", f"at most {most_memory}x", holds)
