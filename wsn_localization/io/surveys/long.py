"""The readings of a file that has a row for each."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.levels import in_dbm, is_heard, refuse_other_scales
from wsn_localization.io.tables.names import anchor_names, natural_order
from wsn_localization.io.tables.summaries import is_summary_word, warn_of_odd_anchor
from wsn_localization.io.tables.table import Table


class LongReadings:
    """Collects one reading from each row."""

    def __init__(self, table: Table) -> None:
        table.require("anchor", "rssi")
        self._table = table
        self._codes: dict[str, int] = {}
        self._parts: list[tuple[Array, Array]] = []
        self._other_formats = self.count = 0

    def add(self, cells: Cells) -> None:
        levels = in_dbm(self._table.numbers(cells, "rssi", required=False), self._table.layout)
        if self._is_torn(cells):
            warn(f"{cells.path}, line {cells.lines[-1]}: the last line is cut short, and left out")
            levels[-1] = np.nan
        names, rows = anchor_names(self._table.anchor_cells(cells, ~np.isnan(levels)))
        codes = np.array([self._codes.setdefault(n, len(self._codes)) for n in names], np.int32)
        if len(self._codes) > MAX_ANCHORS:
            row = int((codes[rows] >= MAX_ANCHORS).argmax())
            raise cells.error(row, f"more anchors than the limit of {MAX_ANCHORS:,}")
        self._parts.append((codes[rows], levels))
        self.count += len(cells)

    def _is_torn(self, cells: Cells) -> bool:
        """`wsn-loc survey` ends each line with two decimals, so a power cut within them shows."""
        column = self._table.columns["rssi"]
        points = np.frombuffer(cells.data, np.uint8)[np.maximum(cells.ends[:, column] - 3, 0)]
        has_two_decimals = (points == ord(".")) & (cells.lengths[:, column] > 3)
        self._other_formats += int(np.count_nonzero(~has_two_decimals))
        is_only_exception = self._other_formats == 1 and not has_two_decimals[-1]
        is_last_cell = column == len(self._table.headings) - 1
        return cells.ends_abruptly and is_last_cell and is_only_exception and cells.lines[-1] > 10

    def finish(self, lines: Array) -> tuple[list[str], Array, Array, Array]:
        """The anchors that were heard, by name, and each reading's row, anchor and level."""
        codes, levels = map(np.concatenate, zip(*self._parts, strict=True))
        refuse_other_scales(levels, lines, self._table.path)
        rows = np.flatnonzero(~np.isnan(levels))
        counts = np.bincount(codes[is_heard(levels)], minlength=len(self._codes))
        names = sorted((name for name, c in self._codes.items() if counts[c]), key=natural_order)
        for name in names:
            if is_summary_word(name):
                warn_of_odd_anchor(
                    self._table.path, lines[(codes == self._codes[name]).argmax()], name
                )
        ranks = np.zeros(len(self._codes), np.int32)
        ranks[[self._codes[name] for name in names]] = np.arange(len(names))
        return names, rows, ranks[codes[rows]], levels[rows]
