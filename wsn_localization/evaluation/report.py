"""One self-contained HTML page. Every name passes through `escape`, and it runs no script."""

import base64
from collections import Counter
from collections.abc import Iterator
from html import escape

import numpy as np

from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation import plots
from wsn_localization.evaluation.floor_plan import track_picture, visited_floors
from wsn_localization.evaluation.metrics import Comparison
from wsn_localization.evaluation.plots import Comparisons
from wsn_localization.evaluation.recorded import Recorded
from wsn_localization.evaluation.summary import figure_rows
from wsn_localization.site.site import Site

_MATRIX_ZONES, _MOST_FLOORS, _MOST_ANCHORS = 30, 8, 40
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Localization report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1150px;
  margin: 2em auto; padding: 0 1em }
h2 { margin: 1.6em 0 .2em; border-bottom: 1px solid #ddd }
p { color: #555; margin: .3em 0 .8em }
.row { display: flex; flex-wrap: wrap; gap: 1.5em; align-items: flex-start }
figure { margin: 0; flex: 1 1 420px; min-width: 0; overflow-x: auto }
.figures { overflow-x: auto }
img.plan { max-width: 820px }
figcaption { font-weight: 600; overflow-wrap: anywhere }
img { width: 100%; max-height: 700px; object-fit: contain; object-position: left }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #eee }
th[scope=row] { text-align: left; font-weight: 400 }
</style></head><body>
<h1>Localization report</h1>"""
_SIMULATED = """
<p><strong>These data are simulated.</strong> A real site will give other figures.</p>"""


def report_page(
    comparisons: Comparisons,
    site: Site | None = None,
    recorded: Recorded | None = None,
    simulated: bool = False,
) -> str:
    sections = _sections(comparisons, site, recorded or Recorded())
    return "\n".join([_HEAD + _SIMULATED * simulated, *sections, "</body></html>\n"])


def _sections(comparisons: Comparisons, site: Site | None, recorded: Recorded) -> Iterator[str]:
    names, *rows = figure_rows(comparisons)
    figures = _table(names, [(label, list(map(_cell, values))) for label, *values in rows])
    tracks = [
        figure
        for index, (name, comparison) in enumerate(comparisons.items())
        if np.isfinite(comparison.errors).any()
        for figure in _track_figures(name, comparison, site, index, recorded)
    ]
    beside = tracks if len(comparisons) == len(tracks) == 1 else []
    yield _section(
        "Figures",
        "Errors are horizontal. Each row of the truth is compared with the newest estimate at or "
        "before it or, without times, with the estimate in the same row.",
        f'<div class="figures">{figures}</div>',
        *beside,
    )
    if recorded.faults:
        items = "".join(f"<li>{escape(fault)}</li>" for fault in recorded.faults)
        note = "Each was found at some time in the recording, without the truth."
        yield _section("Faulty anchors", note, f"<ul>{items}</ul>")
    if tracks and not beside:
        yield _section("Tracks", "", *tracks)
    if tracks:
        yield from _error_sections(comparisons)
    confusions = {name: c.zone_confusion() for name, c in comparisons.items()}
    if tables := [_figure(name, _confusion(c)) for name, c in confusions.items() if c]:
        note = "A row for each true zone, and a column for each estimated one."
        yield _section("Zone confusion", note, *tables)
    if tracks:
        truth = max((comparison.truth for comparison in comparisons.values()), key=len)
        yield from _sensor_sections(recorded, truth, site)


def _track_figures(
    name: str, comparison: Comparison, site: Site | None, colour: int, recorded: Recorded
) -> Iterator[str]:
    floors = sorted(visited_floors(comparison)[:_MOST_FLOORS])
    for floor in floors or (None,):
        caption = name if floor is None else f"{name}, floor {floor}"
        picture = track_picture(comparison, site, colour, floor, recorded.marks)
        yield _figure(caption, _image(picture, f"Track of {caption}", "plan"))


def _sensor_sections(recorded: Recorded, truth: Trajectory, site: Site | None) -> Iterator[str]:
    if site is not None and (errors := recorded.range_errors(truth, site)):
        busiest = sorted(errors, key=lambda anchor: -len(errors[anchor]))[:_MOST_ANCHORS]
        errors = {anchor: errors[anchor] for anchor in sorted(busiest)}
        rows = []
        for anchor, values in errors.items():
            levels = (f"{level:+.2f} m" for level in np.percentile(values, [50, 5, 95]))
            rows.append((anchor, list(map(_cell, (str(len(values)), *levels)))))
        yield _section(
            "Ranges",
            "Each range less the true distance to its anchor. An offset is the anchor's bias or a "
            "wrong position, and a long tail to the right is a blocked line of sight.",
            _figure("", _table(["anchor", "ranges", "median", "5%", "95%"], rows)),
            _figure("", _image(plots.range_errors(errors), "Range errors")),
        )
    if len(strengths := recorded.field_strengths(truth)):
        yield _section(
            "Magnetic field",
            "Its strength along the true track. It helps where it changes over a few metres, and "
            "reads the same each time that a place is passed.",
            _figure("", _image(plots.field_along_track(strengths), "Magnetic field", "plan")),
        )


def _error_sections(comparisons: Comparisons) -> Iterator[str]:
    over_time = _image(plots.error_over_time(comparisons), "Error over time")
    yield _section("Error over time", "", _figure("", over_time))
    pictures = {"Error CDF": plots.error_distribution(comparisons)}
    note = ""
    if any(len(comparison.confidence_needed) for comparison in comparisons.values()):
        pictures["Coverage"] = plots.ellipse_coverage(comparisons)
        note = "Coverage below the diagonal is too sure of itself, and above it too cautious."
    figures = [_figure(title, _image(png, title)) for title, png in pictures.items()]
    yield _section("Distribution", note, *figures)


def _confusion(counts: Counter[tuple[str, str]]) -> str:
    totals: Counter[str] = Counter()
    for (true, _), count in counts.items():
        totals[true] += count
    zones = sorted({zone for pair in counts for zone in pair}, key=lambda z: (z == UNKNOWN_ZONE, z))
    if len(zones) > _MATRIX_ZONES:
        mistakes = [(pair, n) for pair, n in counts.most_common() if pair[0] != pair[1]]
        rows = [
            (true, [_cell(ours), _cell(str(n))]) for (true, ours), n in mistakes[:_MATRIX_ZONES]
        ]
        return _table(["most often mistaken", "for", "times"], rows)
    rows = [
        (true, [_shaded(counts[true, ours], totals[true], true == ours) for ours in zones])
        for true in sorted(totals)
    ]
    return _table(["", *zones], rows)


def _shaded(count: int, total: int, is_right: bool) -> str:
    colour = "0,114,178" if is_right else "213,94,0"
    return f'<td style="background:rgba({colour},{0.5 * (count / total) ** 0.5:.2f})">{count}</td>'


def _cell(text: str) -> str:
    return f"<td>{escape(text)}</td>"


def _table(headings: list[str], rows: list[tuple[str, list[str]]]) -> str:
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    body = "".join(
        f'<tr><th scope="row">{escape(label)}</th>{"".join(cells)}</tr>\n' for label, cells in rows
    )
    return f"<table><tr>{head}</tr>\n{body}</table>"


def _image(png: bytes, description: str, kind: str = "plot") -> str:
    data = base64.b64encode(png).decode()
    return f'<img class="{kind}" alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _figure(caption: str, content: str) -> str:
    heading = f"<figcaption>{escape(caption)}</figcaption>" if caption else ""
    return f"<figure>{heading}{content}</figure>"


def _section(title: str, note: str, *figures: str) -> str:
    return f'<h2>{title}</h2><p>{note}</p><div class="row">{"".join(figures)}</div>'
