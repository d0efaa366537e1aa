"""The figures in words, side by side."""

from collections.abc import Mapping

from wsn_localization.evaluation.metrics import Comparison

_COUNT, _METRES, _SHARE = "{:d}", "{:.2f} m", "{:.1%}"
_FIGURES = {
    "mean_m": ("mean error", _METRES),
    "median_m": ("median error", _METRES),
    "rmse_m": ("RMS error", _METRES),
    "p75_m": ("75th percentile", _METRES),
    "p95_m": ("95th percentile", _METRES),
    "max_m": ("largest error", _METRES),
    "mean_3d_m": ("mean error with height", _METRES),
    "mean_yaw_deg": ("mean heading error", "{:.1f} deg"),
    "in_95_ellipse": ("95% ellipse coverage", _SHARE),
    "in_box": ("box coverage", _SHARE),
    "box_side_m": ("mean box side", _METRES),
    "floor_hit": ("floor hit rate", _SHARE),
    "zone_hit": ("zone hit rate", _SHARE),
    "zone_hit_2": ("zone among the best two", _SHARE),
    "zone_unknown": ("zone unknown", _SHARE),
    "samples": ("truth rows compared", _COUNT),
    "no_position": ("of those, without a position", _COUNT),
    "unpaired": ("truth rows left out", _COUNT),
}
_ONLY_IF_ANY = ("no_position", "unpaired")


def figure_rows(comparisons: Mapping[str, Comparison]) -> list[list[str]]:
    """A row of names, then for each figure its label and each comparison's value."""
    columns = [comparison.figures() for comparison in comparisons.values()]
    rows = [["", *comparisons]]
    for key, (label, style) in _FIGURES.items():
        if any(key in column and (column[key] or key not in _ONLY_IF_ANY) for column in columns):
            rows.append([label, *(style.format(c[key]) if key in c else "-" for c in columns)])
    return rows


def figure_table(comparisons: Mapping[str, Comparison]) -> str:
    rows = figure_rows(comparisons)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([label.ljust(widths[0]), *map(str.rjust, values, widths[1:])])
        for label, *values in rows
    )
