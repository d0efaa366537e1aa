"""The two shapes of a run's files: a row for each sample, or a row for each anchor's reading."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import PerAnchor
from wsn_localization.io.sensors.timed_file import Columns, TimedFile
from wsn_localization.io.sensors.wide import wide_readings
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.grouping import merge_repeats, run_starts
from wsn_localization.io.tables.names import anchor_names, distinct_names, ranked
from wsn_localization.io.tables.table import Table

# A stamp, its anchors, their readings, a detail of each reading such as its age, and the target.
Readings = tuple[float, tuple[str, ...], Array, Array | None, str]


def samples(file: TimedFile, names: tuple[str, ...]) -> Iterator[tuple[float, list[float], str]]:
    """Each row's time, its numbers in the columns of these names, and its target."""
    for block in file.blocks(lambda table, cells: sample_columns(table, cells, names)):
        yield from zip(block["t"].tolist(), block["values"].tolist(), block["target"], strict=True)


def sample_columns(table: Table, cells: Cells, names: tuple[str, ...]) -> Columns:
    """Values that aren't finite go on to the intake, which drops and counts them."""
    table.require(*names)
    values = np.column_stack([table.numbers(cells, name, required=False) for name in names])
    targets = table.texts(cells, "target") if "target" in table else np.full(len(cells), "", object)
    return {"values": values, "target": targets}


def readings(file: TimedFile, table: Table, cells: Cells, name: str, detail: str) -> Columns:
    """What `per_anchor` takes, from the column `name` or from a column for each anchor."""
    if file.wide:
        rows, anchors, values = wide_readings(table, cells, file.wide, name)
    else:
        filled = cells.lengths[:, table.columns[name]] > 0
        rows, values = np.flatnonzero(filled), table.numbers(cells, name, required=False)
        anchors, values = table.anchor_cells(cells, ~np.isnan(values))[rows], values[rows]
    columns = {"row": rows, "value": values, "anchor": anchors}
    columns["target"] = target_cells(table, cells)[rows]
    if detail in table:
        columns["detail"] = table.numbers(cells, detail, required=False)[rows]
    return columns


def target_cells(table: Table, cells: Cells) -> Array:
    return table.raw_names(cells, "target") if "target" in table else np.zeros(len(cells), "S1")


def per_anchor(blocks: Iterable[Columns]) -> Iterator[Readings]:
    """The rows of one stamp and target, joined. A value of NaN is no reading.

    A missing detail is zero, or None if all are missing.
    """
    for block in blocks:
        groups, (values, *details) = _grouped(block)
        if not details:
            for t, target, anchors, part in groups:
                yield t, anchors, values[part], None, target
            continue
        is_given = np.isfinite(details[0])
        given = np.concatenate([[0], np.cumsum(is_given)]).tolist()
        filled = np.where(is_given, details[0], 0.0)
        for t, target, anchors, part in groups:
            detail = filled[part] if given[part.stop] > given[part.start] else None
            yield t, anchors, values[part], detail, target


def anchor_rows(value: PerAnchor) -> Iterator[tuple[float | str | None, ...]]:
    """The reverse: a row for each anchor, with the value's columns between it and the target."""
    blank = [None] * len(value.anchors)
    columns = [blank if column is None else column.tolist() for column in value.columns()]
    return zip(repeat(value.t), value.anchors, *columns, repeat(value.target or None))


def _grouped(block: Columns) -> tuple[list[tuple[float, str, tuple[str, ...], slice]], list[Array]]:
    """The time, target, anchors and place in the value arrays of each scan."""
    given = ~np.isnan(block["value"])
    if not given.all():
        block = {name: column[given] for name, column in block.items()}
    targets, target_codes = ranked(*distinct_names(block["target"]))
    anchors, anchor_codes = ranked(*anchor_names(block["anchor"]))
    is_new = run_starts([block["t"]])
    keys = (np.cumsum(is_new) - 1) * len(targets) + target_codes
    values = [block[name] for name in ("value", "detail") if name in block]
    keys, anchor_codes, values = merge_repeats(keys, anchor_codes, values)
    heads = np.flatnonzero(run_starts([keys]))
    stamps, target_codes = np.divmod(keys[heads], max(len(targets), 1))
    names, edges = tuple(anchors[anchor_codes].tolist()), [*heads.tolist(), len(keys)]
    parts = list(map(slice, edges[:-1], edges[1:]))
    times = block["t"][is_new][stamps].tolist()
    columns = (times, targets[target_codes].tolist(), map(names.__getitem__, parts), parts)
    return list(zip(*columns, strict=True)), values
