"""Following walkers and many tags, offline."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from itertools import islice
from pathlib import Path

import numpy as np
from filterpy.kalman import KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from benchmarks.result import Result
from benchmarks.timing import best_times, command
from wsn_localization.cli.main import main
from wsn_localization.core.arrays import Array
from wsn_localization.io.profiles import load_settings
from wsn_localization.io.runs import read_run
from wsn_localization.io.site_file import load_site
from wsn_localization.pipeline.registry import DEFAULT_METHOD, build_stage, stages_of
from wsn_localization.site.site import Site

_TAGS = 1000
_TAG_SECONDS = 60
_ROUNDS = 5


def measure(recordings: Path) -> Iterator[Result]:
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
    yield from _tag_step(load_site(site), run)


def _tag_step(site: Site, run: Path) -> Iterator[Result]:
    """The `kalman_fusion` stage as its node runs it, on tags that are already being tracked.

    The peer that does the same job is an unscented filter that weighs each scan's readings. A
    linear filter is given a position instead, so it does less, and is shown for scale.
    """
    settings = load_settings("tag")
    specs = {spec.node: spec for spec in stages_of(DEFAULT_METHOD, settings)}
    scans = list(islice(read_run(run), (_ROUNDS + 1) * _TAGS))
    fixes = build_stage(specs["fingerprint"], site, settings).process(scans)
    fusion = build_stage(specs["kalman_fusion"], site, settings)
    seconds = iter(range(0, len(fixes), _TAGS))
    anchors = {name: place[:2] for name, place in site.anchor_positions.items()}
    heard = [(np.array([anchors[a] for a in scan.anchors]), scan.rssi) for scan in scans[:_TAGS]]
    motion, points = np.eye(4) + np.eye(4, k=2), MerweScaledSigmaPoints(4, 1.0, 2.0, 0.0)

    def levels(state: Array, places: Array) -> Array:
        return -42 - 11 * np.log10(np.square(places - state[:2]).sum(axis=1) + 1)

    linear = [KalmanFilter(4, 2) for _ in heard]
    for peer in linear:
        peer.F, peer.H = motion, np.eye(2, 4)
    unscented = [
        UnscentedKalmanFilter(4, len(rssi), 1.0, levels, lambda x, dt: motion @ x, points)
        for _, rssi in heard
    ]

    def our_step() -> None:
        first = next(seconds)
        fusion.process(fixes[first : first + _TAGS])

    def unscented_step() -> None:
        for peer, (places, rssi) in zip(unscented, heard, strict=True):
            peer.predict()
            peer.update(rssi, 25.0, places=places)

    def linear_step() -> None:
        for peer, (places, _) in zip(linear, heard, strict=True):
            peer.predict()
            peer.update(places[0])

    our_step()
    times = best_times(our_step, unscented_step, linear_step, rounds=_ROUNDS)
    ours, same_job, less = (1e6 * time / _TAGS for time in times)
    work = f"a tag's fusion step among {_TAGS:,}, beside filterpy's UKF"
    yield Result(work, ours, same_job, "µs", "10x as fast", 10 * ours <= same_job)
    yield Result("the same, beside filterpy's linear filter", ours, less, "µs", "", True)
