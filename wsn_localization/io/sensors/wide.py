"""A run's table that has a column for each anchor, in place of a row for each reading."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.headers import LENGTH_UNITS, bracketed
from wsn_localization.io.tables.numbers import BadCell, parse_numbers
from wsn_localization.io.tables.table import Table

_ALL = slice(None)


def anchor_columns(table: Table, cells: Cells, name: str) -> list[int]:
    """The columns that hold anchors' readings, or none if the table is of the usual form.

    A column that is no anchor of the site does no harm, since the intake passes over it. The risk
    is a table of the usual form under other headings, whose user needs the advice to name them.
    """
    patterns, others = table.layout.anchor_columns, table.other_columns()
    numeric, negative = [], 0
    for column in others:
        try:
            negative += bool((_numbers(table, cells, column, name) < 0).any())
            numeric.append(column)
        except BadCell:
            # Remarks are left out. A word among readings is a mistake, which is named later.
            if any(cell[:1] == b"-" and cell[1:2].isdigit() for cell in cells.take(_ALL, column)):
                numeric.append(column)
    return numeric if patterns or negative >= 2 or len(numeric) == len(others) >= 3 else []


def wide_readings(
    table: Table, cells: Cells, columns: list[int], name: str
) -> tuple[Array, Array, Array]:
    """Each reading's row, its anchor's name as bytes, and its value."""
    values = np.empty((len(cells), len(columns)))
    for place, column in enumerate(columns):
        try:
            values[:, place] = _numbers(table, cells, column, name)
        except BadCell as error:
            heading = table.headings[column].text
            raise cells.error(error.index, f"column {heading}: {error}") from None
    names = np.array([_name_and_unit(table, column)[0].encode() for column in columns])
    rows, places = np.nonzero(~np.isnan(values))
    return rows, names[places], values[rows, places]


def _numbers(table: Table, cells: Cells, column: int, name: str) -> Array:
    """`name` is that of the column which holds such readings in the usual form."""
    usual = (table.layout.length_unit or "m") if name == "range" else "dbm"
    unit = _name_and_unit(table, column)[1] or usual
    return parse_numbers(cells.take(_ALL, column), unit) * LENGTH_UNITS.get(unit, 1.0)


def _name_and_unit(table: Table, column: int) -> tuple[str, str]:
    heading = table.headings[column]
    label, unit = bracketed(heading.label)
    return (label, unit) if unit in LENGTH_UNITS else (heading.label, heading.unit)
