"""A recording: a folder of CSV files, or a rosbag2."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.io.csv import run_values
from wsn_localization.io.csv.run_streams import TimedFile
from wsn_localization.io.csv.run_writer import write_run
from wsn_localization.io.tables.layout import DETECT, Layout

__all__ = ["is_bag", "read_run", "run_file", "run_files", "write_run"]

# Each file's required columns and its reader. At one stamp, motion comes before the scan.
_FILES: dict[str, tuple[tuple[str, ...], Callable[[TimedFile], Iterator[Any]]]] = {
    "imu": (run_values.IMU_COLUMNS, run_values.imu_samples),
    "odom": (run_values.ODOMETRY_COLUMNS, run_values.odometry_samples),
    "rssi": (("anchor", "rssi"), run_values.scans),
    "trends": (("anchor", "approaching"), run_values.trends),
}
_BAG_SUFFIXES = (".mcap", ".db3")
# Files further apart than this, in seconds, were not stamped by one clock.
_LARGEST_GAP = 600.0


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if not path.is_dir():
        return path.suffix in _BAG_SUFFIXES
    holds_bag = any(f.suffix in _BAG_SUFFIXES or f.name == "metadata.yaml" for f in path.iterdir())
    return holds_bag and run_file(path, "rssi") is None


def run_file(folder: Path, name: str) -> Path | None:
    """`name`.csv or `name`.csv.gz in the folder, in any letter case."""
    found = sorted(
        f for f in folder.iterdir() if f.name.lower() in (f"{name}.csv", f"{name}.csv.gz")
    )
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; remove one")
    return found[0] if found else None


def run_files(path: Path) -> dict[str, Path]:
    """The files that `read_run` reads for a folder or a lone CSV file."""
    if not path.is_dir():
        return {"rssi": path}
    return {name: file for name in _FILES if (file := run_file(path, name))}


def read_run(
    path: str | Path,
    layout: Layout = DETECT,
    remap: Mapping[str, str] | None = None,
    dimensions: int = 2,
) -> Iterator[Any]:
    """The inputs in time order, read as they are needed. A lone CSV file is taken as rssi.csv.

    `remap` and the site's `dimensions` matter only to a bag.
    """
    path = Path(path)
    if is_bag(path):
        from wsn_localization.io.bags import read_bag

        return read_bag(path, remap, dimensions)
    paths = run_files(path)
    files = {name: TimedFile(file, layout, _FILES[name][0]) for name, file in paths.items()}
    if not files:
        raise InputError(f"{path}: holds neither rssi.csv nor a rosbag2")
    filled = {name: file for name, file in files.items() if file.first <= file.last}
    if not filled:
        raise InputError(f"{files.popitem()[1].path}: no rows follow the header")
    _check_clocks(list(filled.values()))
    return heapq.merge(*(_FILES[name][1](f) for name, f in filled.items()), key=attrgetter("t"))


def _check_clocks(files: list[TimedFile]) -> None:
    early, late = min(files, key=attrgetter("last")), max(files, key=attrgetter("first"))
    if late.first - early.last > _LARGEST_GAP:
        raise InputError(
            f"{early.path} ends at {early.last:.3f} s, long before {late.path.name} starts at "
            f"{late.first:.3f} s; they need one clock, and dates need their offset from UTC"
        )
