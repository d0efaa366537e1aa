"""Runs the localizer on a trial, through its public names and commands only."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

import wsn_localization as wsn
from benchmarks.accuracy.scores import Columns, read_columns
from benchmarks.accuracy.trial import Trial
from benchmarks.accuracy.workshop import command


def takes_seed(trial: Trial) -> bool:
    """Older releases have no `fusion.seed`, and single scans are located without chance."""
    if trial.scans:
        return False
    try:
        wsn.Localizer(wsn.load_site(trial.site), parameters={"fusion.seed": 0})
    except wsn.InputError:
        return False
    return True


def follow(trial: Trial, parameters: Mapping[str, object], method: str = "auto") -> list[Columns]:
    if trial.scans:
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder) / "places.csv"
            flags = [f"--set={name}={value}" for name, value in parameters.items()]
            command("locate", trial.site, trial.scans, "--method", method, *flags, "-o", output)
            return [read_columns(output)]
    site, tracks = wsn.load_site(trial.site), []
    for run in trial.runs:
        localizer = wsn.Localizer(site, method=method, profile=trial.profile, parameters=parameters)
        tracks.append(columns_of(getattr(localizer, trial.mode)(run.inputs)))
    return tracks


def columns_of(estimates: Iterable[wsn.Estimate]) -> Columns:
    rows = [_row(estimate) for estimate in estimates]
    if not rows:
        raise ValueError("a run gave no estimate")
    return {
        name: np.array([row.get(name, "" if name == "zone" else np.nan) for row in rows])
        for name in rows[-1]
    }


def _row(estimate: wsn.Estimate) -> dict[str, float | str]:
    row = {"t": estimate.t}
    if pose := estimate.pose:
        (x, y), ((xx, xy), (_, yy)) = pose.position[:2], pose.covariance[:2, :2].tolist()
        row |= {"x": x, "y": y, "cov_xx": xx, "cov_xy": xy, "cov_yy": yy}
        if pose.floor is not None:
            row["floor"] = pose.floor
    if box := estimate.box:
        low, high = box.bounds.low, box.bounds.high
        row |= {"x_min": low[0], "y_min": low[1], "x_max": high[0], "y_max": high[1]}
    if estimate.zone:
        row["zone"] = estimate.zone.zone
    return row
