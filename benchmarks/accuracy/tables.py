"""The manual's tables, in Markdown."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from benchmarks.accuracy.runner import OURS, Outcome
from benchmarks.accuracy.scores import Figures
from benchmarks.accuracy.trial import Case

_HEADINGS = {
    "mean": "Mean error (m)",
    "ratio": "Of the reference",
    "p95": "95th percentile (m)",
    "in_50": "In the 50% ellipse",
    "in_95": "In the 95% ellipse",
    "log_density": "Log density",
    "in_box": "In the box",
    "box_side": "Box side (m)",
    "floor": "Right floor",
    "zone": "Right room",
}
_SHARES = ("in_50", "in_95", "in_box", "floor", "zone")
_WITH_SPREAD = ("mean", "ratio", "in_95", "log_density", "zone")
Row = dict[str, str]


def cell(seeds: Sequence[Figures], name: str) -> str:
    """The median over the seeds, ± half their range."""
    values = np.array([figures[name] for figures in seeds if name in figures])
    if not len(values):
        return ""
    if name in _SHARES:
        values, decimals, unit = 100 * values, 1, "%"
    else:
        size = 1.0 if name in ("log_density", "ratio") else np.median(values)
        decimals, unit = 3 if size < 0.3 else 2 if size < 10 else 1, ""
    spread = f"{np.ptp(values) / 2:.{decimals}f}"
    shown = f" ± {spread}" if name in _WITH_SPREAD and float(spread) else ""
    return f"{np.median(values):.{decimals}f}{shown}{unit}"


def report(
    cases: Sequence[Case], outcomes: Mapping[str, Outcome], earlier: Mapping[str, Outcome]
) -> Iterator[str]:
    for table in dict.fromkeys(case.table for case in cases):
        members = [case for case in cases if case.table == table]
        yield _markdown(table, [_figures_row(case, outcomes[case.name]) for case in members])
        rivalled = [_rivals_row(case, outcomes[case.name]) for case in members]
        if any(rivalled):
            yield _markdown(f"{table}, beside the rivals", [row for row in rivalled if row])
    if shared := [
        case for case in cases if "mean" in earlier.get(case.name, {OURS: [{}]})[OURS][0]
    ]:
        yield _markdown("Against the earlier run", _changes(shared, outcomes, earlier))


def _figures_row(case: Case, outcome: Outcome) -> Row:
    return {"Case": case.title} | {h: cell(outcome[OURS], name) for name, h in _HEADINGS.items()}


def _rivals_row(case: Case, outcome: Outcome) -> Row:
    """Each method's mean error with its log density, or its share of right rooms."""
    rivals = [name for name in outcome if name != OURS]
    if not rivals:
        return {}
    row = {"Case": case.title}
    for name, seeds in outcome.items():
        middle = [{figure: _median(seeds, figure) for figure in seeds[0]}]
        mean, density, zone = (cell(middle, figure) for figure in ("mean", "log_density", "zone"))
        text = f"{mean} m" + (f" ({density})" if density else "") if mean else zone
        row["Ours" if name == OURS else name] = text
    errors = {name: _median(seeds, "mean") for name, seeds in outcome.items() if "mean" in seeds[0]}
    if OURS in errors and len(errors) > 1:
        row["Ours, of the best rival's"] = f"{errors.pop(OURS) / min(errors.values()):.2f}"
    return row


def _changes(
    cases: Sequence[Case], outcomes: Mapping[str, Outcome], earlier: Mapping[str, Outcome]
) -> list[Row]:
    rows, ratios, gains = [], [], []
    for case in cases:
        now, then = outcomes[case.name][OURS], earlier[case.name][OURS]
        ratios.append(_median(now, "mean") / _median(then, "mean"))
        gains.append(_median(now, "log_density") - _median(then, "log_density"))
        row = {"Case": case.title}
        for name in ("mean", "in_95", "log_density"):
            row[_HEADINGS[name]] = f"{cell(then, name)} → {cell(now, name)}"
        rows.append(
            row | {"Error, as a multiple": f"{ratios[-1]:.3f}", "Gain": f"{gains[-1]:+.2f}"}
        )
    average = {"Error, as a multiple": f"{np.exp(np.mean(np.log(ratios))):.3f}"}
    return [*rows, {"Case": "Average", **average, "Gain": f"{np.mean(gains):+.2f}"}]


def _median(seeds: Sequence[Figures], name: str) -> float:
    return float(np.median([figures[name] for figures in seeds]))


def _markdown(title: str, rows: Sequence[Row]) -> str:
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    headings = [name for name in names if any(row.get(name) for row in rows)]
    lines = [headings, *([row.get(name, "") for name in headings] for row in rows)]
    first, *rest = ("| " + " | ".join(line) + " |" for line in lines)
    return "\n".join([f"## {title}", "", first, "|---" * len(headings) + "|", *rest, ""])
