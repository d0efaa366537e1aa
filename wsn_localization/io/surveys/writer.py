"""Writes a survey as CSV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.surveys.wide import can_head_a_column
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.site.survey import Survey


def write_survey(path: str | Path, survey: Survey) -> None:
    """Wide, unless it has ages or an anchor whose name would be taken for another column's."""
    labels = _labels(survey)
    is_long = survey.ages is not None or not all(map(can_head_a_column, survey.anchors))
    with atomic_write(path) as file:
        rows = _long_rows(survey, labels) if is_long else _wide_rows(survey, labels)
        file.writelines(",".join(row) + "\n" for row in rows)


def _labels(survey: Survey) -> dict[str, list[str]]:
    labels = {}
    if survey.times is not None:
        labels["t"] = [f"{t:.6f}" for t in survey.times.tolist()]
    if survey.positions is not None:
        for axis, values in zip("xyz", survey.positions.T.tolist(), strict=False):
            labels[axis] = [repr(round(value, 6)) for value in values]
    if survey.floors is not None:
        labels["floor"] = [str(int(floor)) for floor in survey.floors.tolist()]
    if survey.zones is not None:
        labels["zone"] = [text_cell(zone) for zone in survey.zones.tolist()]
    return labels


def _wide_rows(survey: Survey, labels: dict[str, list[str]]) -> Iterator[list[str]]:
    yield [*labels, *map(text_cell, survey.anchors)]
    for index in range(len(survey)):
        part = slice(survey.offsets[index], survey.offsets[index + 1])
        cells = [""] * len(survey.anchors)
        for column, rssi in zip(survey.columns[part], survey.rssi[part].tolist(), strict=True):
            cells[column] = f"{rssi:.6g}"
        yield [label[index] for label in labels.values()] + cells


def _long_rows(survey: Survey, labels: dict[str, list[str]]) -> Iterator[list[str]]:
    yield [*labels, "anchor", "rssi", "age"]
    for index in range(len(survey)):
        scan, start = survey.scan(index), [label[index] for label in labels.values()]
        ages = np.full(len(scan.rssi), np.nan) if scan.age is None else scan.age
        for anchor, rssi, age in zip(scan.anchors, scan.rssi.tolist(), ages.tolist(), strict=True):
            yield [*start, text_cell(anchor), f"{rssi:.6g}", "" if np.isnan(age) else f"{age:.6g}"]
