"""One CSV file of a run as blocks of columns in time order, with flat memory if it is sorted."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.io.files.text import warn
from wsn_localization.io.sensors.wide import anchor_columns
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.table import Table

Columns = dict[str, Array]
ColumnReader = Callable[[Table, Cells], Columns]
_ROWS_A_BLOCK = 20_000
_SLOWEST_PERIOD = 20.0


class TimedFile:
    """Looks through the file's times once, to learn their span and how far they are from sorted."""

    def __init__(
        self,
        path: Path,
        layout: Layout,
        required: tuple[str, ...],
        units: Mapping[str, Mapping[str, float]],
        is_sparse: bool = False,
    ) -> None:
        """`required` begins with t. The rows of a sparse file may rightly be minutes apart."""
        self.path, self._layout, self._units = path, layout, units
        table = Table(path, layout, units)
        # Where the readings have a column for each anchor, these are those columns.
        self.wide: list[int] = []
        may_be_wide = "anchor" in required and not any(name in table for name in required[1:])
        table.require(*(["t"] if may_be_wide and "t" in table else required))
        spans: list[tuple[float, float]] = []
        for cells, t in self._timed_blocks(table):
            if may_be_wide and not spans:
                self.wide = anchor_columns(table, cells, required[-1])
                table.require(*(() if self.wide else required))
            if not spans and not layout.time_unit and not is_sparse:
                _warn_of_ticks(path, t)
            spans.append((t.min(), t.max()))
        earliest = [float(low) for low, _ in spans]
        self.first = min(earliest, default=math.inf)
        self.last = max((float(high) for _, high in spans), default=-math.inf)
        # After each block, the earliest time that is still to come.
        self._to_come = np.minimum.accumulate([math.inf, *earliest[:0:-1]])[::-1]

    def blocks(self, read: ColumnReader) -> Iterator[Columns]:
        """Rows are held back only until no earlier one can follow. A stamp is never split.

        `read` gives an entry for each row of the cells, or else says in "row" whose each entry is.
        """
        table = Table(self.path, self._layout, self._units)
        held: list[Columns] = []
        earliest = math.inf
        for (cells, t), to_come in zip(self._timed_blocks(table), self._to_come, strict=False):
            columns = read(table, cells)
            held.append({"t": t[columns.pop("row", slice(None))], **columns})
            earliest = min(earliest, t.min())
            if earliest >= to_come:
                continue
            rows = {name: np.concatenate([part[name] for part in held]) for name in held[0]}
            order = np.argsort(rows["t"], kind="stable")
            times, start = rows["t"][order], 0
            ready = int(np.searchsorted(times, to_come))
            while start < ready:
                last = times[min(start + _ROWS_A_BLOCK, ready) - 1]
                stop = int(np.searchsorted(times, last, "right"))
                yield {name: column[order[start:stop]] for name, column in rows.items()}
                start = stop
            held = [{name: column[order[ready:]] for name, column in rows.items()}]
            earliest = times[ready] if ready < len(times) else math.inf

    def _timed_blocks(self, table: Table) -> Iterator[tuple[Cells, Array]]:
        for cells in table.blocks():
            t = table.numbers(cells, "t", required=False)
            if not (finite := np.isfinite(t)).all():
                if not (filled := cells.lengths[:, table.columns["t"]] > 0).all():
                    raise cells.error(int(filled.argmin()), "column t has no value")
                line = cells.lines[finite.argmin()]
                warn(f"{self.path}, line {line}: rows whose time is not finite are left out")
                cells, t = cells.subset(finite), t[finite]
            if len(t):
                yield cells, t


def _warn_of_ticks(path: Path, t: Array) -> None:
    """Milliseconds since a board was switched on have no size that gives them away."""
    steps = np.diff(np.unique(t))
    if len(steps) >= 3 and np.median(steps) >= _SLOWEST_PERIOD:
        warn(
            f"{path}: rows are {np.median(steps):g} s apart; if the times aren't seconds, give "
            "--time-unit ms, us or ns"
        )
