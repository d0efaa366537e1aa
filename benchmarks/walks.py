"""Fitting a site from walks, in whole commands."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.result import Result
from benchmarks.timing import command
from wsn_localization.drivers.recordings import read_marks

_SIMULATED_WALKS = 40
_COPIES = 10


def measure(recordings: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder, source, plan = Path(name), recordings / "wifi-mall", "plan.yaml"
        label = "the mall's walks"
        if not (source / "walks").is_dir():
            source, plan, label = folder / "simulated", "map.yaml", "simulated walks"
            command("simulate", "walks", "-o", source, f"--set=walks.count={_SIMULATED_WALKS}")
        walks = sorted((source / "walks").iterdir())
        walked = sum(marks[-1].t - marks[0].t for marks in map(read_marks, walks))
        flags = (f"--map={source / plan}", f"--output={folder / 'site.npz'}")
        usual = command("fit", *walks, *flags)
        holds = usual.seconds < walked / 20
        yield Result(f"fit, {label}", usual.seconds, walked, "s", "under 1/20 of walking", holds)
        holds = usual.megabytes < 2000
        yield Result(f"fit, {label}", usual.megabytes, None, "MB", "under 2000", holds)
        large = command("fit", *_copies(walks, folder), *flags)
        for unit, cost, before in (
            ("s", large.seconds, usual.seconds),
            ("MB", large.megabytes, usual.megabytes),
        ):
            yield Result(
                "fit, 10x the walks", cost, before, unit, "at most 15x", cost <= 15 * before
            )


def _copies(walks: list[Path], folder: Path) -> Iterator[Path]:
    """The same ground walked again and again, which ties the most walks to each other."""
    for number, walk in enumerate(walks * _COPIES):
        copy = folder / f"walk{number}"
        copy.mkdir()
        for file in walk.iterdir():
            shutil.copyfile(file, copy / file.name)
        yield copy
