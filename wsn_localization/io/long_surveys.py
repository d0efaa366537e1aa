"""The readings of a file that has a row for each."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.cells import Cells
from wsn_localization.io.levels import in_dbm, is_heard, refuse_other_scales
from wsn_localization.io.table import Table


def anchor_names(table: Table, cells: Cells, needed: Array) -> tuple[list[str], Array]:
    """Canonical names and each row's index into them; the `needed` rows must have one."""
    texts, codes = table.names(cells, "anchor")
    if "" in texts and (nameless := needed & (np.array(texts) == "")[codes]).any():
        raise cells.error(int(nameless.argmax()), "the anchor has no name")
    return [canonical_anchor(text) for text in texts], codes


class LongReadings:
    """Collects one reading from each row."""

    def __init__(self, table: Table) -> None:
        table.require("anchor", "rssi")
        self._table = table
        self._codes: dict[str, int] = {}
        self._parts: list[tuple[Array, Array]] = []
        self.count = 0

    def add(self, cells: Cells) -> None:
        levels = in_dbm(self._table.numbers(cells, "rssi", required=False), self._table.layout)
        names, rows = anchor_names(self._table, cells, ~np.isnan(levels))
        codes = np.array([self._codes.setdefault(n, len(self._codes)) for n in names], np.int32)
        if len(self._codes) > MAX_ANCHORS:
            row = int((codes[rows] >= MAX_ANCHORS).argmax())
            raise cells.error(row, f"more anchors than the limit of {MAX_ANCHORS:,}")
        self._parts.append((codes[rows], levels))
        self.count += len(cells)

    def finish(self, lines: Array) -> tuple[list[str], Array, Array, Array]:
        """The anchors that were heard, by name, and each reading's row, anchor and level."""
        codes, levels = map(np.concatenate, zip(*self._parts, strict=True))
        refuse_other_scales(levels, lines, self._table.path)
        rows = np.flatnonzero(~np.isnan(levels))
        counts = np.bincount(codes[is_heard(levels)], minlength=len(self._codes))
        names = sorted(name for name, code in self._codes.items() if counts[code])
        ranks = np.zeros(len(self._codes), np.int32)
        ranks[[self._codes[name] for name in names]] = np.arange(len(names))
        return names, rows, ranks[codes[rows]], levels[rows]
