"""Fitting a large WiFi site, and placing scans on it, beside scikit-learn's nearest neighbours."""

import gzip
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.campus import write_campus
from benchmarks.result import Result
from benchmarks.timing import best_times, command
from wsn_localization.cli.main import main
from wsn_localization.io.site_file import load_site
from wsn_localization.io.surveys.reader import read_scans
from wsn_localization.pipeline.default import FINGERPRINT
from wsn_localization.pipeline.registry import build_stage

_SCANS = 10_000
_SINGLE_SCANS = 100
_NOT_HEARD = -105.0


def measure(recordings: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site, scans = folder / "site.npz", folder / "scans.csv"
        label, survey = _inputs(recordings / "wifi-campus", folder)
        used = command("fit", survey, "-o", site)
        yield Result(f"fit, {label}", used.seconds, None, "s", "at most 60", used.seconds <= 60)
        peak = used.megabytes
        yield Result(f"fit, {label}", peak, None, "MB", "at most 2000", peak <= 2000)

        anchors = list(pd.read_csv(scans, nrows=0))
        table = pd.read_csv(survey)
        peer = KNeighborsRegressor(weights="distance")
        peer.fit(table[anchors].fillna(_NOT_HEARD).to_numpy(), table[["x", "y"]].to_numpy())
        yield _one_scan(label, site, scans, peer)

        def predict() -> None:
            places = peer.predict(pd.read_csv(scans).fillna(_NOT_HEARD).to_numpy())
            np.savetxt(folder / "peer.csv", places, "%.3f", ",")

        words = ["locate", str(site), str(scans), "-o", str(folder / "ours.csv")]
        ours, theirs = best_times(lambda: main(words), predict, rounds=3)
        work = f"locate {_SCANS:,} scans, {label}"
        yield Result(work, ours, theirs, "s", "2x as fast", 2 * ours <= theirs)


def _inputs(campus: Path, folder: Path) -> tuple[str, Path]:
    """Writes scans.csv, and gives the site's name and its survey."""
    if not campus.is_dir():
        write_campus(folder / "survey.csv", 20_000, 520)
        write_campus(folder / "scans.csv", _SCANS, 520, labelled=False)
        return "simulated campus", folder / "survey.csv"
    header, *rows = gzip.decompress((campus / "scans.csv.gz").read_bytes()).splitlines(True)
    (folder / "scans.csv").write_bytes(header + b"".join(islice(cycle(rows), _SCANS)))
    return campus.name, campus / "survey.csv.gz"


def _one_scan(label: str, site: Path, scans: Path, peer: Any) -> Result:
    """The fingerprint node's whole stage, from a raw scan to its fix."""
    stage, clock = build_stage(FINGERPRINT, load_site(site), {}), count(1.0)
    survey = read_scans(scans)[0]
    singles = [survey.scan(index) for index in range(_SINGLE_SCANS)]
    rows = pd.read_csv(scans, nrows=_SINGLE_SCANS).fillna(_NOT_HEARD).to_numpy()
    times = best_times(
        lambda: [stage.process([replace(scan, t=next(clock))]) for scan in singles],
        lambda: [peer.predict(row[None]) for row in rows],
    )
    ours, theirs = (1e3 * seconds / _SINGLE_SCANS for seconds in times)
    return Result(f"one scan, {label}", ours, theirs, "ms", "20x as fast", 20 * ours <= theirs)
