"""Draws the placed walks and their marks on the site's maps."""

import math
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.evaluation.canvas import TRUTH_COLOUR, colour_of, plain, png_of
from wsn_localization.evaluation.floor_plan import draw_map
from wsn_localization.fitting.walks.placement import Placement
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 12
_WRONG_COLOUR = "#d00000"


def walk_picture(site: Site, placement: Placement) -> bytes:
    """A PNG image with one panel for each floor."""
    from matplotlib.figure import Figure

    floors = sorted({leg.floor for leg in placement.layout.nodes.legs}, key=lambda f: f or 0)
    columns = math.ceil(math.sqrt(len(floors)))
    rows, side = math.ceil(len(floors) / columns), max(9.0 / columns, 4.0)
    figure = Figure(figsize=(side * columns, 0.8 * side * rows), constrained_layout=True)
    for index, floor in enumerate(floors):
        axes = figure.add_subplot(rows, columns, index + 1)
        if space := site.map_of(floor):
            draw_map(axes, space)
        _draw_walks(axes, placement, floor)
        _draw_anchors(axes, site, floor)
        title = "" if floor is None else f"floor {floor}"
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title=title)
        axes.autoscale_view()
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)
    return png_of(figure.axes[0])


def _draw_anchors(axes: "Axes", site: Site, floor: int | None) -> None:
    if RangeMap.key not in site.models:
        return
    known = RangeMap.of(site)
    here = known.floors == floor if known.floors.size else np.ones(len(known.anchors), bool)
    x, y = known.places[here, :2].T
    axes.plot(x, y, "^", color=TRUTH_COLOUR, mfc="none", label="anchors", zorder=4)
    for name, *at in zip(known.anchors[here].tolist(), x, y, strict=True):
        axes.annotate(plain(name), tuple(at), (4, 4), textcoords="offset points", fontsize=8)


def _draw_walks(axes: "Axes", placement: Placement, floor: int | None) -> None:
    layout = placement.layout
    nodes = layout.nodes
    here = [index for index, leg in enumerate(nodes.legs) if leg.floor == floor]
    for index in here:
        leg, points = nodes.legs[index], layout.points[nodes.of(index)]
        label = plain(leg.walk.name) if len(here) <= _MOST_LABELS else None
        axes.plot(
            points.real, points.imag, color=colour_of(leg.number), lw=1.2, label=label, zorder=3
        )
    marks = nodes.marks[np.isin(nodes.leg[nodes.marked], here)]
    axes.plot(marks.real, marks.imag, ".", color=TRUTH_COLOUR, ms=4, label="marks", zorder=4)
    wrong = [w for w in placement.wrong_marks if w.mark.floor in (floor, None)]
    for index, one in enumerate(wrong):
        x, y = np.asarray(one.mark.position)[:2]
        label = None if index else "marks set aside"
        line = [x, one.instead.real], [y, one.instead.imag]
        axes.plot(*line, "x:", color=_WRONG_COLOUR, markevery=[0], label=label, zorder=5)
