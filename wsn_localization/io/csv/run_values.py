"""Turns each file of a run into the values that the stages take."""

from collections.abc import Iterator

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Trends
from wsn_localization.io.csv.grouping import merge_repeats, run_starts
from wsn_localization.io.csv.levels import in_dbm, refuse_other_scales
from wsn_localization.io.csv.long_surveys import anchor_cells, anchor_names
from wsn_localization.io.csv.run_streams import Columns, TimedFile
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.names import distinct_names, ranked
from wsn_localization.io.tables.table import Table

IMU_COLUMNS = ("ax", "ay", "az", "gx", "gy", "gz")
QUATERNION_COLUMNS = ("qx", "qy", "qz", "qw")
ODOMETRY_COLUMNS = ("x", "y", "yaw")
_TRUTH_VALUES = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "-1": 0.0, "false": 0.0, "no": 0.0}


def scans(file: TimedFile) -> Iterator[Scan]:
    judged = False

    def read(table: Table, cells: Cells) -> Columns:
        nonlocal judged
        levels = in_dbm(table.numbers(cells, "rssi", required=False), table.layout)
        # Later values that can't be dBm are faults, which the intake takes as not heard.
        if not judged:
            refuse_other_scales(levels, cells.lines, table.path)
            judged = not np.isnan(levels).all()
        columns = {"value": levels, **_names(table, cells, ~np.isnan(levels))}
        if "age" in table:
            columns["age"] = table.numbers(cells, "age", required=False)
        return columns

    for block in file.blocks(read):
        groups, values = _grouped(block)
        levels = values[0]
        if len(values) == 1:
            for t, target, anchors, part in groups:
                yield Scan(t, anchors, levels[part], None, target)
            continue
        known = np.concatenate([[0], np.cumsum(np.isfinite(values[1]))]).tolist()
        ages = np.where(np.isfinite(values[1]), values[1], 0.0)
        for t, target, anchors, part in groups:
            age = ages[part] if known[part.stop] > known[part.start] else None
            yield Scan(t, anchors, levels[part], age, target)


def trends(file: TimedFile) -> Iterator[Trends]:
    def read(table: Table, cells: Cells) -> Columns:
        texts, codes = distinct_names(table.raw_names(cells, "approaching"))
        words = [text.casefold().removeprefix("+").removesuffix(".0") for text in texts]
        bits = np.array([_TRUTH_VALUES.get(word, np.nan) for word in words])[codes]
        if (bad := np.isnan(bits) & (np.array(texts) != "")[codes]).any():
            row = int(bad.argmax())
            raise cells.error(row, f"approaching is {texts[codes[row]]!r}, not 1 or 0")
        return {"value": bits, **_names(table, cells, ~np.isnan(bits))}

    for block in file.blocks(read):
        groups, (bits,) = _grouped(block)
        for t, target, anchors, part in groups:
            yield Trends(t, anchors, bits[part] > 0.5, target)


def imu_samples(file: TimedFile) -> Iterator[ImuSample]:
    def read(table: Table, cells: Cells) -> Columns:
        oriented = any(name in table for name in QUATERNION_COLUMNS)
        names = IMU_COLUMNS + (QUATERNION_COLUMNS if oriented else ())
        table.require(*names)
        return _samples(table, cells, names)

    for block in file.blocks(read):
        values = block["values"]
        oriented = (np.abs(np.nan_to_num(values[:, 6:])).sum(axis=1) > 0).tolist()
        rows = zip(block["t"].tolist(), values.tolist(), oriented, block["target"], strict=True)
        for t, row, has_orientation, target in rows:
            orientation = (row[6], row[7], row[8], row[9]) if has_orientation else None
            yield ImuSample(
                t, (row[0], row[1], row[2]), (row[3], row[4], row[5]), orientation, target
            )


def odometry_samples(file: TimedFile) -> Iterator[OdometrySample]:
    for block in file.blocks(lambda table, cells: _samples(table, cells, ODOMETRY_COLUMNS)):
        rows = zip(block["t"].tolist(), block["values"].tolist(), block["target"], strict=True)
        for t, (x, y, yaw), target in rows:
            yield OdometrySample(t, x, y, yaw, target)


def _samples(table: Table, cells: Cells, names: tuple[str, ...]) -> Columns:
    """Values that aren't finite go on to the intake, which drops and counts them."""
    values = np.column_stack([table.numbers(cells, name, required=False) for name in names])
    targets = table.texts(cells, "target") if "target" in table else np.full(len(cells), "", object)
    return {"values": values, "target": targets}


def _names(table: Table, cells: Cells, needed: Array) -> Columns:
    targets = table.raw_names(cells, "target") if "target" in table else np.zeros(len(cells), "S1")
    return {"anchor": anchor_cells(table, cells, needed), "target": targets}


def _grouped(block: Columns) -> tuple[list[tuple[float, str, tuple[str, ...], slice]], list[Array]]:
    """The time, target, anchors and place in the value arrays of each scan."""
    given = ~np.isnan(block["value"])
    if not given.all():
        block = {name: column[given] for name, column in block.items()}
    targets, target_codes = ranked(*distinct_names(block["target"]))
    anchors, anchor_codes = ranked(*anchor_names(block["anchor"]))
    is_new = run_starts([block["t"]])
    keys = (np.cumsum(is_new) - 1) * len(targets) + target_codes
    values = [block[name] for name in ("value", "age") if name in block]
    keys, anchor_codes, values = merge_repeats(keys, anchor_codes, values)
    heads = np.flatnonzero(run_starts([keys]))
    stamps, target_codes = np.divmod(keys[heads], max(len(targets), 1))
    names, edges = tuple(anchors[anchor_codes].tolist()), [*heads.tolist(), len(keys)]
    parts = list(map(slice, edges[:-1], edges[1:]))
    times = block["t"][is_new][stamps].tolist()
    columns = (times, targets[target_codes].tolist(), map(names.__getitem__, parts), parts)
    return list(zip(*columns, strict=True)), values
