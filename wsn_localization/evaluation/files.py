"""Writes the report, the picture of a track, and trajectories in the TUM format."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.floor_plan import track_picture
from wsn_localization.evaluation.metrics import Comparison
from wsn_localization.evaluation.recorded import Recorded
from wsn_localization.evaluation.report import report_page
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.site.site import Site


def write_report(
    path: str | Path,
    comparisons: Mapping[str, Comparison],
    site: Site | None = None,
    recorded: Recorded | None = None,
    simulated: bool = False,
) -> None:
    with atomic_write(path, "wb") as file:
        file.write(report_page(comparisons, site, recorded, simulated).encode(errors="replace"))


def write_picture(path: str | Path, comparison: Comparison, site: Site | None = None) -> None:
    """The track with its boxes, the truth and the rooms, as a PNG image."""
    with atomic_write(path, "wb") as file:
        file.write(track_picture(comparison, site))


def write_tum(path: str | Path, trajectory: Trajectory) -> None:
    """`t x y z qx qy qz qw` for one target. The row number stands in for a missing time."""
    if not trajectory.has("x", "y"):
        raise InputError(f"{path}: a TUM trajectory needs positions")
    zeros = np.zeros(len(trajectory))
    t = trajectory.columns.get("t", np.arange(len(trajectory)))
    z, yaw = (np.nan_to_num(trajectory.columns.get(name, zeros)) for name in ("z", "yaw"))
    rows = np.column_stack(
        [t, trajectory.points(), z, zeros, zeros, np.sin(yaw / 2), np.cos(yaw / 2)]
    )
    with atomic_write(path) as file:
        np.savetxt(file, rows[np.isfinite(rows).all(axis=1)], ["%.6f"] * 4 + ["%.9f"] * 4)
