"""Turns the rows of a wide or long table into scans with their labels."""

from collections.abc import Container, Iterable

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_SURVEY_READINGS, MAX_SURVEY_SCANS
from wsn_localization.io.files.text import warn
from wsn_localization.io.surveys.long import LongReadings
from wsn_localization.io.surveys.wide import WideReadings, floor_advice
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.coordinates import read_floors, read_points
from wsn_localization.io.tables.grouping import group_rows, merge_repeats, occurrence
from wsn_localization.io.tables.levels import is_heard
from wsn_localization.io.tables.names import one_spelling
from wsn_localization.io.tables.table import Table
from wsn_localization.site.survey import Survey


def read_rows(
    table: Table, is_survey: bool, known: Container[str] | None = None, rooms: Iterable[str] = ()
) -> tuple[Survey, Array | None, Array]:
    """The scans in the file's order, their targets if the file names any, and their lines."""
    is_long = "anchor" in table or "rssi" in table
    readings = LongReadings(table) if is_long else WideReadings(table, known)
    labels = _collect(table, readings, is_survey)
    if is_survey and (advice := floor_advice(table)) and (is_long or table.layout.anchor_columns):
        warn(f"{table.path}: has no floor column, so it is read as one floor; {advice}")
    if is_survey and "zone" in labels:
        labels["zone"] = np.array(one_spelling(labels["zone"].tolist(), table.path, rooms), object)
    lines, ages = labels.pop("line"), labels.pop("age", None)
    names, rows, anchors, levels = readings.finish(lines)
    heard = is_heard(levels)
    if not heard.all():
        first = int(heard.argmin())
        warn(
            f"{table.path}, line {lines[rows[first]]}: {levels[first]:g} can't be RSSI in dBm; "
            f"{np.count_nonzero(~heard)} such values count as not heard"
        )
        rows, anchors, levels = rows[heard], anchors[heard], levels[heard]
    values = [levels] if ages is None else [levels, ages[rows]]
    count = len(lines)
    if is_long:
        scans, firsts = _scans_of_rows(labels, count, rows, anchors)
        rows, count = scans[rows], len(firsts)
        lines = lines[firsts]
        labels = {name: label[firsts] for name, label in labels.items()}
    rows, anchors, values = merge_repeats(rows, anchors, values)
    if count > MAX_SURVEY_SCANS:
        raise InputError(f"{table.path}: more scans than the limit of {MAX_SURVEY_SCANS:,}")
    zones = labels["zone"].astype(str) if "zone" in labels and labels["zone"].any() else None
    survey = Survey(
        tuple(names),
        np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=count))]),
        anchors,
        values[0].astype(np.float32),
        None if ages is None or np.isnan(values[1]).all() else values[1].astype(np.float32),
        labels.get("position"),
        labels["floor"].astype(np.int64) if "floor" in labels else None,
        zones,
        labels.get("t"),
    )
    return survey, labels.get("target"), lines


def _collect(
    table: Table, readings: LongReadings | WideReadings, is_survey: bool
) -> dict[str, Array]:
    is_wide = isinstance(readings, WideReadings)
    # Where there are only anchors, a row of empty cells is a scan that heard nothing.
    keep_empty_rows = is_wide and not table.columns
    parts, count = [], 0
    for cells in table.blocks(keep_empty_rows):
        count += len(cells)
        if is_wide and count > MAX_SURVEY_SCANS:
            row = MAX_SURVEY_SCANS - count
            raise cells.error(row, f"more scans than the limit of {MAX_SURVEY_SCANS:,}")
        parts.append(_labels(table, cells))
        readings.add(cells)
        if readings.count > MAX_SURVEY_READINGS:
            raise cells.error(-1, f"more readings than the limit of {MAX_SURVEY_READINGS:,}")
    if not parts:
        raise table.header_error("no rows follow the header")
    labels = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return _complete(table, labels, is_survey)


def _labels(table: Table, cells: Cells) -> dict[str, Array]:
    labels = {"line": cells.lines}
    labels |= {name: table.texts(cells, name) for name in ("zone", "target") if name in table}
    labels |= {name: table.numbers(cells, name, False) for name in ("t", "age") if name in table}
    labels |= {
        axis: read_points(table, cells, axis, False)[:, 0] for axis in "xyz" if axis in table
    }
    if "floor" in table:
        labels["floor"] = read_floors(table, cells, required=False)
    return labels


def _complete(table: Table, labels: dict[str, Array], is_survey: bool) -> dict[str, Array]:
    """Drops the label columns that are empty throughout, and refuses gaps in the others."""
    for name in ("t", "x", "y", "z", "floor"):
        if name in labels and not (given := np.isfinite(labels[name])).all():
            if given.any() and (is_survey or name == "t"):
                line = labels["line"][given.argmin()]
                raise InputError(f"{table.path}, line {line}: column {name} has no finite value")
            del labels[name]
    axes = [labels.pop(axis, None) for axis in "xyz"]
    if axes[0] is not None and axes[1] is not None:
        labels["position"] = np.column_stack([axis for axis in axes if axis is not None])
    return labels


def _scans_of_rows(
    labels: dict[str, Array], count: int, rows: Array, anchors: Array
) -> tuple[Array, Array]:
    """Rows with the same labels are one scan. Without times, an anchor's repeat starts another."""
    keys = [np.zeros(count, bool)]
    for label in labels.values():
        if label.dtype == object:
            label = np.unique(label.astype(str), return_inverse=True)[1]
        keys += list(label.reshape(count, -1).T)
    scans, firsts = group_rows(keys)
    if "t" in labels:
        return scans, firsts
    repeats = np.zeros(count, np.intp)
    repeats[rows] = occurrence([scans[rows], anchors])
    return group_rows([scans, repeats])
