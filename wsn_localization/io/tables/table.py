"""A text file or a workbook whose columns are found by name, read a block of rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.io.files.text import read_chunks, warn
from wsn_localization.io.tables.cells import Cells, split_cells
from wsn_localization.io.tables.dialect import SAMPLE_LINES, find_dialect
from wsn_localization.io.tables.headers import (
    KNOWN_UNITS,
    UNITS,
    Heading,
    Units,
    bracketed,
    fold,
    parse_heading,
)
from wsn_localization.io.tables.layout import Layout
from wsn_localization.io.tables.names import distinct_names
from wsn_localization.io.tables.numbers import BadCell, parse_numbers
from wsn_localization.io.tables.spaces import with_tabs
from wsn_localization.io.tables.spreadsheet import cell_text
from wsn_localization.io.tables.summaries import without_summaries
from wsn_localization.io.tables.times import (
    epoch_unit,
    looks_like_date,
    looks_like_days,
    parse_dates,
    to_seconds,
)
from wsn_localization.io.tables.workbook import is_workbook, workbook_chunks

_ALL = slice(None)


def _matches(heading: Heading, patterns: Sequence[str]) -> bool:
    texts = (heading.text.casefold(), heading.label.casefold())
    wanted = [pattern.strip().casefold() for pattern in patterns]
    return any(text == p or fnmatchcase(text, p) for p in wanted for text in texts)


class Table:
    """Gives numbers in SI units, and errors that name the line. It can be read once."""

    def __init__(self, path: str | Path, layout: Layout, units: Units | None = None) -> None:
        """`units` names further columns, each with the factor from its units to SI."""
        self.path, self.layout = path, layout
        self._units: Units = {**units, **UNITS} if units else UNITS
        self._chunks = (
            workbook_chunks(path) if is_workbook(path) else read_chunks(path, layout.encoding)
        )
        renamed = {fold(theirs): ours for ours, theirs in layout.columns.items()}
        self.dialect = find_dialect(path, self._sample(), renamed)
        self.headings = [self._heading(cell_text(text), renamed) for text in self.dialect.header]
        for index, unit in enumerate(self.dialect.units):
            self.headings[index] = self._with_unit(self.headings[index], unit)
        self.columns = self._named_columns()
        self._time_unit = layout.time_unit

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def header_error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.dialect.header_line}: {cause}")

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            found = [repr(heading.text[:30]) for heading in self.headings]
            shown = found if len(found) <= 16 else [*found[:4], "...", *found[-11:]]
            flags = " ".join(f"--column {name}=NAME" for name in missing)
            raise self.header_error(
                f"no column {', '.join(missing)} among {', '.join(shown)}; "
                f"if the file has other names, give {flags}"
            )

    def blocks(self, keep_empty_rows: bool = False) -> Iterator[Cells]:
        names = {self.columns[name] for name in ("anchor", "target", "zone") if name in self}
        return without_summaries(self._blocks(keep_empty_rows), names, self.columns.get("anchor"))

    def _blocks(self, keep_empty_rows: bool) -> Iterator[Cells]:
        named = max((i + 1 for i, heading in enumerate(self.headings) if heading.text), default=1)
        width, delimiter, body = len(self.headings), self.dialect.delimiter, self._body()
        if delimiter == " ":
            delimiter, spans = "\t", self.dialect.spans
            body = ((line, with_tabs(data, width, spans)) for line, data in body)
        for cells in split_cells(self.path, body, delimiter, width, named):
            if not keep_empty_rows and not cells.lengths[:, 0].all():
                cells = cells.subset(np.flatnonzero(cells.lengths.any(axis=1)))
            if len(cells):
                yield cells

    def numbers(self, cells: Cells, name: str, required: bool = True) -> Array:
        """The column's values. Unless `required`, they may be NaN (as empty cells are) or inf."""
        heading, units = self.headings[self.columns[name]], self._units[name]
        raw = cells.take(_ALL, self.columns[name])
        unit = heading.unit or (self.layout.length_unit if "m" in units else None) or ""
        try:
            if name == "t":
                values = self._times(raw, unit)
            else:
                values = parse_numbers(raw, unit or next(iter(units), ""))
        except BadCell as error:
            raise cells.error(error.index, f"column {heading.text}: {error}") from None
        if unit and units and name != "t" and not (unit == "deg" and name in ("x", "y")):
            if unit not in units:
                raise self.header_error(
                    f"column {heading.text}: the unit must be one of {', '.join(units)}"
                )
            values = values * units[unit]
        if required and not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            cause = f"{raw[row].decode()[:40]!r} is not a finite number" if raw[row] else "no value"
            raise cells.error(row, f"column {heading.text}: {cause}")
        return values

    def raw_names(self, cells: Cells, name: str) -> Array:
        """The column as byte strings, for `distinct_names`."""
        raw = cells.take(_ALL, self.columns[name])
        if raw.itemsize > MAX_NAME_LENGTH:
            texts, codes = distinct_names(raw)
            if (too_long := np.array([len(t) > MAX_NAME_LENGTH for t in texts])[codes]).any():
                cause = f"{name} is past the limit of {MAX_NAME_LENGTH} characters"
                raise cells.error(int(too_long.argmax()), cause)
        return raw

    def anchor_cells(self, cells: Cells, needed: Array) -> Array:
        """The anchor column as byte strings; the `needed` rows must have a name."""
        raw = self.raw_names(cells, "anchor")
        for row in np.flatnonzero(
            needed & (raw.view(np.uint8)[:: raw.itemsize] <= ord(" "))
        ).tolist():
            if not raw[row].strip():
                raise cells.error(row, "the anchor has no name")
        return raw

    def other_columns(self) -> list[int]:
        """Those that may each hold one anchor's readings."""
        patterns = self.layout.anchor_columns
        return [
            column
            for column, heading in enumerate(self.headings)
            if heading.label and not heading.name and (not patterns or _matches(heading, patterns))
        ]

    def texts(self, cells: Cells, name: str) -> Array:
        texts, codes = distinct_names(self.raw_names(cells, name))
        return np.asarray(np.array(texts, object)[codes])

    def _times(self, raw: Array, stated: str) -> Array:
        if looks_like_date(raw[(raw != b"").argmax()]):
            return parse_dates(raw, self.layout.date_order)
        values = parse_numbers(raw, stated or "s")
        if stated and stated not in UNITS["t"] and not self.layout.time_unit:
            raise self.header_error(f"the time's unit {stated!r} is unknown; give --time-unit")
        if stated in UNITS["t"]:
            self._time_unit = stated
        if self._time_unit is None and looks_like_days(values):
            raise self.header_error(
                "the times may be a spreadsheet's days; give --time-unit d, or s for seconds"
            )
        self._time_unit = self._time_unit or epoch_unit(values)
        return to_seconds(values, UNITS["t"][self._time_unit])

    def _sample(self) -> list[tuple[int, str]]:
        sample: list[tuple[int, str]] = []
        seen = []
        for first, data in self._chunks:
            if not sample and not data.strip():
                continue
            seen.append((first, data))
            for line, text in enumerate(data.split(b"\n"), first):
                if text.strip(b' \t,;|"') and len(sample) < SAMPLE_LINES:
                    sample.append((line, text.decode()))
            if len(sample) == SAMPLE_LINES or len(seen) == SAMPLE_LINES:
                break
        self._chunks = chain(seen, self._chunks)
        return sample

    def _body(self) -> Iterator[tuple[int, bytes]]:
        start = self.dialect.body_line
        for first, data in self._chunks:
            if first < start:
                parts = data.split(b"\n", start - first)
                first, data = start, parts[-1] if len(parts) > start - first else b""
            if data:
                yield first, data

    def _heading(self, text: str, renamed: dict[str, str]) -> Heading:
        label, unit = bracketed(text)
        if ours := renamed.get(fold(text)) or renamed.get(fold(label)):
            return Heading(text, label, ours, unit)
        heading = parse_heading(text, self._units)
        if _matches(heading, self.layout.ignore_columns):
            return Heading(text, "")
        if heading.name in self.layout.columns and heading.name in map(
            renamed.get, (fold(bracketed(other.strip())[0]) for other in self.dialect.header)
        ):
            return Heading(text, "")
        return heading

    def _with_unit(self, heading: Heading, unit: str) -> Heading:
        """The heading with what the row of units says of it."""
        if heading.name:
            return (
                replace(heading, unit=heading.unit or unit)
                if self._units[heading.name]
                else heading
            )
        if heading.label and unit in KNOWN_UNITS and unit not in UNITS["rssi"]:
            warn(f"{self.path}: column {heading.text} is in {unit}, not dBm, and was left out")
            return replace(heading, label="")
        return heading

    def _named_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        named = [(index, heading) for index, heading in enumerate(self.headings) if heading.name]
        for index, heading in sorted(named, key=lambda item: item[1].is_synonym):
            first = self.headings[columns.setdefault(heading.name, index)]
            if first is not heading and heading.is_synonym and not first.is_synonym:
                self.headings[index] = replace(heading, name="", label="")
            elif first is not heading:
                raise self.header_error(
                    f"both {first.text!r} and {heading.text!r} may be the column {heading.name}; "
                    f"rename one, or choose with --column {heading.name}=NAME"
                )
        return columns
