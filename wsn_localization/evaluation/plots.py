"""Error and coverage plots as PNG images, with a line for each comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wsn_localization.evaluation.canvas import colour_of, new_axes, plain, png_of
from wsn_localization.evaluation.metrics import Comparison

Comparisons = Mapping[str, Comparison]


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


def _finished(axes: Any, legend_place: str) -> bytes:
    axes.grid(color="0.92")
    axes.legend(loc=legend_place, fontsize=9, framealpha=0.85, edgecolor="none")
    return png_of(axes)
