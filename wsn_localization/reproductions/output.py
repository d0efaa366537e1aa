"""A result as a table for the terminal, and as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.reproductions.frame import TOLERANCE, Figure, Plot, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_text(title: str, result: Result) -> str:
    cells = {(figure.row, figure.column): _cell(figure) for figure in result.figures}
    rows, columns = _rows_and_columns(result)
    lines = [["", *columns]]
    lines += [[row, *(cells.get((row, column), "") for column in columns)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    legend = result.unit
    if any(figure.published is not None for figure in result.figures):
        legend += ": ours (published)"
    if any(figure.differs for figure in result.figures):
        legend += f"; * differs by more than {TOLERANCE:.0%}"
    return "\n".join([title, legend, *table, *result.notes])


def draw(path: Path, title: str, result: Result) -> None:
    """The table's figures beside the published ones, then the experiment's own plots."""
    from matplotlib.figure import Figure as Canvas

    panels = 1 + len(result.plots)
    across = min(panels, 3)
    down = -(-panels // across)
    canvas = Canvas(figsize=(1.5 + 6 * across, 4.8 * down), constrained_layout=True)
    canvas.suptitle(title)
    _draw_figures(canvas.add_subplot(down, across, 1), result)
    for place, plot in enumerate(result.plots, 2):
        _draw_plot(canvas.add_subplot(down, across, place), plot)
    with atomic_write(path, "wb") as file:
        canvas.savefig(file, format="png", dpi=100)


def _rows_and_columns(result: Result) -> tuple[list[str], list[str]]:
    rows = dict.fromkeys(figure.row for figure in result.figures)
    return list(rows), list(dict.fromkeys(figure.column for figure in result.figures))


def _cell(figure: Figure) -> str:
    text = "-" if figure.ours is None else f"{figure.ours:.3g}"
    if figure.published is not None:
        text += f" ({figure.published:.3g})"
    return text + "*" * figure.differs


def _draw_figures(axes: "Axes", result: Result) -> None:
    rows, columns = _rows_and_columns(result)
    width = 0.8 / len(columns)
    for index, column in enumerate(columns):
        figures = [figure for figure in result.figures if figure.column == column]
        places = np.array([rows.index(figure.row) for figure in figures]) + (index + 0.5) * width
        ours, published = np.array([(f.ours, f.published) for f in figures], float).T
        axes.bar(places - 0.4, ours, width, label=column)
        label = "published" if index == 0 and any(f.published for f in result.figures) else None
        axes.plot(places - 0.4, published, "k_", markersize=9, markeredgewidth=2, label=label)
    axes.set_xticks(range(len(rows)))
    axes.set_xticklabels(rows, rotation=25, horizontalalignment="right")
    axes.set_ylabel(result.unit)
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _draw_plot(axes: "Axes", plot: Plot) -> None:
    for name, (x, y) in plot.curves.items():
        axes.plot(x, y, label=name, linewidth=1.2)
    axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
    axes.set_yscale("log" if plot.log_y else "linear")
    if plot.plan:
        axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize="small")
