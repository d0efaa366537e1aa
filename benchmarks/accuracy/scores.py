"""Pairs estimates with the truth, and scores them. It shares no code with the localizer."""

import csv
import gzip
from collections.abc import Sequence
from pathlib import Path

import numpy as np

# Arrays of one length, under the names that `wsn-loc track` gives its columns.
Columns = dict[str, np.ndarray]
Figures = dict[str, float]

_TEXT = ("zone", "zone_2", "target")
_SAME_TIME = 1e-6


def read_rows(path: Path) -> list[list[str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as file:
        return list(csv.reader(file))


def read_columns(path: Path) -> Columns:
    header, *rows = read_rows(path)
    return {
        name: np.array(cells if name in _TEXT else [float(cell or "nan") for cell in cells])
        for name, cells in zip(header, zip(*rows, strict=True), strict=True)
    }


def subset(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def newest(times: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The last row of `times` at or before each moment: the one that a robot would act on."""
    rows = np.searchsorted(times, at + _SAME_TIME, "right") - 1
    if (rows < 0).any():
        raise ValueError(f"there is no estimate yet at {at.min():.1f} s")
    return rows


def pooled(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def score(estimates: Sequence[Columns], truths: Sequence[Columns]) -> Figures:
    """The figures of several runs together. Estimates without times go with the truth in order."""
    paired = [
        subset(estimate, newest(estimate["t"], truth["t"])) if "t" in truth else estimate
        for estimate, truth in zip(estimates, truths, strict=True)
    ]
    ours, true = pooled(paired), pooled(truths)
    figures = _position_figures(ours, true) if "x" in ours and "x" in true else {}
    for label in ("floor", "zone"):
        if label in ours and label in true:
            figures[label] = np.mean(ours[label] == true[label])
    return {name: float(value) for name, value in figures.items()}


def _position_figures(ours: Columns, true: Columns) -> Figures:
    dx, dy = true["x"] - ours["x"], true["y"] - ours["y"]
    errors = np.hypot(dx, dy)
    if not np.isfinite(errors).all():
        raise ValueError("some rows of the truth have no position to compare with")
    figures = {"mean": errors.mean(), "p95": np.quantile(errors, 0.95)}
    if "cov_xx" in ours:
        xx, xy, yy = ours["cov_xx"], ours["cov_xy"], ours["cov_yy"]
        determinant = xx * yy - xy**2
        squares = (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / determinant
        # The smallest ellipse that holds the truth has this probability.
        level = 1 - np.exp(-squares / 2)
        figures["in_50"], figures["in_95"] = np.mean(level <= 0.5), np.mean(level <= 0.95)
        figures["log_density"] = -np.mean(squares + np.log(determinant)) / 2 - np.log(2 * np.pi)
    if "x_min" in ours:
        inside = [(ours[f"{a}_min"] <= true[a]) & (true[a] <= ours[f"{a}_max"]) for a in "xy"]
        figures["in_box"] = np.mean(inside[0] & inside[1])
        figures["box_side"] = np.mean([ours[f"{a}_max"] - ours[f"{a}_min"] for a in "xy"])
    return figures
