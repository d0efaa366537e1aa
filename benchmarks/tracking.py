"""Following walkers and many tags, offline."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from itertools import islice
from pathlib import Path

import numpy as np
from filterpy.kalman import KalmanFilter

from benchmarks.result import Result
from benchmarks.timing import best_times, command
from wsn_localization.cli.main import main
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.runs import read_run
from wsn_localization.io.site_file import load_site
from wsn_localization.models.kalman import condition, predict_wander
from wsn_localization.pipeline.default import FINGERPRINT, FUSION
from wsn_localization.pipeline.registry import build_stage

_TAGS = 1000
_TAG_SECONDS = 60


def measure(recordings: Path) -> Iterator[Result]:
    yield _kalman_step()
    with tempfile.TemporaryDirectory() as name:
        yield from _walks(recordings / "wifi-mall", Path(name))
        yield from _tags(Path(name))


def fitted(scenario: str, folder: Path, *changes: str) -> tuple[Path, Path]:
    """Simulates and fits, and gives the site file and the run."""
    command("simulate", scenario, "-o", folder, *(f"--set={change}" for change in changes))
    known = {"anchors": "anchors.csv", "zones": "zones.geojson", "map": "map.yaml"}
    flags = [f"--{flag}={folder / name}" for flag, name in known.items()]
    command("fit", folder / "survey.csv", *flags, "-o", folder / "site.npz")
    return folder / "site.npz", folder / "run"


def _kalman_step() -> Result:
    """One prediction and one update by a position, for position and velocity in the plane."""
    fixes = np.random.default_rng(0).normal(size=(_TAGS, 2))
    filters = [KalmanFilter(4, 2) for _ in range(_TAGS)]
    for peer in filters:
        peer.F, peer.H = np.eye(4) + np.eye(4, k=2), np.eye(2, 4)
    states, covariances = np.zeros((_TAGS, 4)), np.tile(np.eye(4), (_TAGS, 1, 1))

    def bank() -> None:
        state, covariance = predict_wander(states, covariances, np.ones(_TAGS), 0.6, 8.0)
        prior = covariance[:, :2, :2]
        gain = prior @ np.linalg.inv(prior + np.eye(2))
        mean = state[:, :2] + (gain @ (fixes - state[:, :2])[..., None])[..., 0]
        states[:], covariances[:] = condition(state, covariance, mean, prior - gain @ prior)

    def one_by_one() -> None:
        for peer, fix in zip(filters, fixes, strict=True):
            peer.predict()
            peer.update(fix)

    ours, theirs = (1e6 * seconds / _TAGS for seconds in best_times(bank, one_by_one))
    work = f"Kalman step, each of {_TAGS:,} targets"
    return Result(work, ours, theirs, "µs", "10x as fast", 10 * ours <= theirs)


def _walks(mall: Path, folder: Path) -> Iterator[Result]:
    if mall.is_dir():
        label, site, runs = mall.name, folder / "mall.npz", sorted(mall.glob("runs/*"))
        command("fit", mall / "survey.csv.gz", "-o", site)
    else:
        site, run = fitted("walker", folder / "walker")
        label, runs = "simulated walker", [run]
    recorded = sum(np.ptp([value.t for value in read_run(run)]) for run in runs)
    output = str(folder / "track.csv")
    lines = [["track", str(site), str(run), "--profile=pedestrian", "-o", output] for run in runs]
    with redirect_stderr(io.StringIO()):
        speed = recorded / best_times(lambda: list(map(main, lines)), rounds=2)[0]
    yield Result(f"track, {label}", speed, None, "x real time", "at least 100", speed >= 100)
    speed = recorded / sum(command(*line).seconds for line in lines)
    yield Result("the same, a new process for each walk", speed, None, "x real time", "", True)


def _tags(folder: Path) -> Iterator[Result]:
    changes = (f"run.tags={_TAGS}", f"run.duration={_TAG_SECONDS}", "radio.rate=1")
    site, run = fitted("tags", folder / "tags", *changes)
    words = ("track", site, run, "--profile=tag", "-o", folder / "track.csv")
    speed = _TAG_SECONDS / best_times(lambda: command(*words), rounds=3)[0]
    work = f"track, {_TAGS:,} tags at 1 Hz"
    yield Result(work, speed, None, "x real time", "at least 5", speed >= 5)

    loaded, settings = load_site(site), load_settings("tag")
    fixes = build_stage(FINGERPRINT, loaded, settings).process(
        list(islice(read_run(run), 5 * _TAGS))
    )
    (seconds,) = best_times(lambda: build_stage(FUSION, loaded, settings).process(fixes))
    work = "a tag's whole fusion step, with the radio map"
    yield Result(work, 1e6 * seconds / len(fixes), None, "µs", "", True)
