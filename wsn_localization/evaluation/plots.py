"""Error and coverage plots as PNG images, with a line for each comparison."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.evaluation.canvas import colour_of, new_axes, plain, png_of
from wsn_localization.evaluation.metrics import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Comparisons = Mapping[str, Comparison]
_MOST_DOTS = 20_000


def error_over_time(comparisons: Comparisons) -> bytes:
    """By row where there are no times, and as dots where several targets share them."""
    axes = new_axes(11.0, 3.2)
    truths = [comparison.truth for comparison in comparisons.values()]
    timed = all("t" in truth for truth in truths)
    start = min(truth["t"].min() for truth in truths) if timed else 0.0
    for index, (name, comparison) in enumerate(comparisons.items()):
        errors = comparison.errors
        along = comparison.truth["t"] - start if timed else np.arange(len(errors)) + 1
        style = "-" if timed and (np.diff(along) >= 0).all() else "."
        axes.plot(along, errors, style, color=colour_of(index), lw=1, ms=2.5, label=plain(name))
    axes.set(xlabel="time (s)" if timed else "scan", ylabel="error (m)", ylim=(0, None))
    return _finished(axes, "upper right")


def error_distribution(comparisons: Comparisons) -> bytes:
    axes = new_axes(5.4, 3.8)
    shares = np.linspace(0, 100, 1001)
    widest = 1e-3
    for index, (name, comparison) in enumerate(comparisons.items()):
        if len(errors := comparison.errors[np.isfinite(comparison.errors)]):
            levels = np.percentile(errors, shares)
            axes.plot(levels, shares, color=colour_of(index), label=plain(name))
            # A few wild errors must not squeeze the rest against the axis.
            widest = max(widest, min(levels[-1], 2 * levels[950]))
    axes.set(xlabel="error (m)", ylabel="estimates within it (%)", xlim=(0, widest), ylim=(0, 101))
    return _finished(axes, "lower right")


def ellipse_coverage(comparisons: Comparisons) -> bytes:
    """Below the diagonal a method is too sure of itself, and above it too cautious."""
    axes = new_axes(5.4, 3.8)
    stated = np.linspace(0, 0.995, 200)
    axes.plot([0, 100], [0, 100], ":", color="0.5", label="calibrated")
    for index, (name, comparison) in enumerate(comparisons.items()):
        if len(needed := np.sort(comparison.confidence_needed)):
            held = np.searchsorted(needed, stated, "right") / len(needed)
            axes.plot(100 * stated, 100 * held, color=colour_of(index), label=plain(name))
    axes.set(xlabel="ellipse's stated level (%)", ylabel="truth inside it (%)")
    axes.set(xlim=(0, 100), ylim=(0, 101))
    return _finished(axes, "best")


def range_errors(errors: Mapping[str, Array]) -> bytes:
    """A bar for each anchor: its median, its middle half, and whiskers to 5% and 95%."""
    axes = new_axes(5.4, 1.2 + 0.25 * len(errors))
    low, first, median, third, high = np.array(
        [np.percentile(values, [5, 25, 50, 75, 95]) for values in errors.values()]
    ).T
    rows = np.arange(len(errors))
    axes.axvline(0, color="0.5", ls=":")
    axes.hlines(rows, low, high, color=colour_of(0), lw=1)
    axes.hlines(rows, first, third, color=colour_of(0), lw=6)
    axes.plot(median, rows, "|", color="white", markersize=6)
    axes.set(yticks=rows, yticklabels=list(map(plain, errors)), ylim=(len(rows) - 0.5, -0.5))
    axes.set(xlabel="range less the true distance (m)")
    return png_of(axes)


def field_along_track(rows: Array) -> bytes:
    """From rows of x, y and the field's strength in tesla."""
    axes = new_axes(7.0, 5.0)
    x, y, tesla = rows[:: 1 + len(rows) // _MOST_DOTS].T
    low, high = np.percentile(tesla * 1e6, [1, 99])
    dots = axes.scatter(x, y, c=tesla * 1e6, s=10, vmin=low, vmax=high)
    axes.figure.colorbar(dots, label="strength (µT)", shrink=0.7)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", "datalim")
    return png_of(axes)


def _finished(axes: "Axes", legend_place: Literal["upper right", "lower right", "best"]) -> bytes:
    axes.grid(color="0.92")
    axes.legend(loc=legend_place, fontsize=9, framealpha=0.85, edgecolor="none")
    return png_of(axes)
