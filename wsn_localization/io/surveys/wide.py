"""The readings of a survey that has a column for each anchor."""

import re
import shlex
from collections.abc import Container

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import MAX_ANCHORS, MAX_NAME_LENGTH
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.cells import Cells
from wsn_localization.io.tables.headers import bracketed, fold, parse_heading
from wsn_localization.io.tables.levels import in_dbm, is_heard, refuse_other_scales
from wsn_localization.io.tables.names import natural_order
from wsn_localization.io.tables.numbers import BadCell, parse_numbers
from wsn_localization.io.tables.table import Table

# Other quantities whose values can pass for dBm.
_OTHER_QUANTITY = re.compile(
    r"(lon(gitude)?|lng|lat(itude)?|alt(itude)?|height|elevation|level|storey|heading|azimuth|angle"
    r"|theta|roll|pitch|orientation|temp(erature)?|noise(floor)?|(tx|measured)?power|snr"
    r"|(pos(ition)?|coord|mag|acc|gyro)[xyz]|[xyz](pos(ition)?|coord)|(mean|avg|min|max)(rssi)?"
    r"|total|sum|average|median)"
)
# Columns of positive numbers, which pass for dBm only under --positive-rssi.
_LABEL = re.compile(
    r"(user|phone|device|building|space|session|trial|run|battery|channel|humidity)"
    r"(id|no|nr|number)?"
)
_COUNTER = re.compile(
    r"((ref(erence)?|test)?point|pt|rp|loc(ation)?|pos(ition)?|row|line|sample|scan|measurement"
    r"|seq(uence)?|record|entry)?(id|no|nr|num(ber)?|index|idx|count(er)?)?|level\d"
)
_FLOOR = re.compile(
    r"(?<!noise)floor|^(level|lvl|story|[eé]tage|stock(werk)?|geschoss|piso|planta|piano|andar"
    r"|этаж|楼层)(id|no|nr|number)?$"
)
_LEAST_COUNT = 8
# No anchor is heard this strongly at most of the places where it is heard at all.
_IMPLAUSIBLY_STRONG = -10.0
_STRONGEST_FILL = -95.0
_READING = re.compile(rb"\s*-[\d.,]+.{0,5}")
_MOST_TEXT_COLUMNS = 20


def can_head_a_column(anchor: str) -> bool:
    """Whether a column under this name is read back as this anchor's, with no flag."""
    heading = parse_heading(anchor)
    is_plain = not heading.name and heading.label == anchor and not anchor.startswith("-")
    return is_plain and not _names_another_quantity(anchor)


def _names_another_quantity(text: str) -> bool:
    return _OTHER_QUANTITY.fullmatch(fold(bracketed(text)[0])) is not None


def floor_advice(table: Table) -> str:
    """How to name a column that may be the floor, where the table has none. Else it is empty."""
    if "floor" not in table:
        for heading in table.headings:
            if heading.label and not heading.name and _FLOOR.search(fold(heading.label)):
                flag = shlex.quote(f"floor={heading.text}")
                return f"if {heading.text} is the floor, give --column {flag}"
    return ""


def _counts(numbers: Array) -> bool:
    """Whether these are whole numbers that run from 1, in any order, or that climb by ones."""
    if len(numbers) < 3 or (numbers != np.round(numbers)).any():
        return False
    steps = np.diff(numbers)
    moves = steps[steps != 0]
    climbs = len(moves) >= _LEAST_COUNT and moves.min() > 0 and np.mean(moves == 1) > 0.8
    return bool(climbs or np.isin(np.arange(1, _LEAST_COUNT + 1), numbers).all())


class WideReadings:
    """Collects the cells of every column that may be an anchor, and then judges the columns."""

    def __init__(self, table: Table, known: Container[str] | None = None) -> None:
        """With a site's `known` anchors, no other column matters."""
        self._table = table
        names = {c: canonical_anchor(table.headings[c].label) for c in table.other_columns()}
        self._names = {c: name for c, name in names.items() if known is None or name in known}
        self._is_anchor = np.isin(np.arange(len(table.headings)), list(self._names))
        if not self._names:
            whose = "an anchor" if known is None else "any of the site's anchors"
            raise table.header_error(f"no column for {whose}, nor the columns anchor and rssi")
        self._check_header()
        self._parts: list[tuple[Array, Array, Array]] = []
        self._scans = self._text_columns = self.count = 0

    def add(self, cells: Cells) -> None:
        rows, columns = np.divmod(np.flatnonzero(cells.lengths > 0), cells.lengths.shape[1])
        while True:
            wanted = self._is_anchor[columns]
            rows, columns = rows[wanted], columns[wanted]
            try:
                values = parse_numbers(cells.take(rows, columns), "dbm")
                break
            except BadCell as error:
                self._drop_text_column(cells, rows[error.index], columns[error.index], str(error))
        levels = in_dbm(values, self._table.layout)
        given = ~np.isnan(levels)
        self._parts.append(
            (rows[given] + self._scans, columns[given].astype(np.int32), levels[given])
        )
        self._scans += len(cells)
        self.count += int(np.count_nonzero(given))

    def finish(self, lines: Array) -> tuple[list[str], Array, Array, Array]:
        """The anchors that were heard, and each reading's row, anchor and level."""
        rows, columns, levels = map(np.concatenate, zip(*self._parts, strict=True))
        if counters := self._counters(columns, levels):
            kept = ~np.isin(columns, counters)
            rows, columns, levels = rows[kept], columns[kept], levels[kept]
            for column in counters:
                del self._names[column]
                warn(
                    f"{self._table.path}: column {self._table.headings[column].text} counts rows "
                    "or points, and was left out; if it is an anchor, give --anchor-columns"
                )
        heard = is_heard(levels)
        doubtful = self._doubtful(columns, levels, heard)
        if len(doubtful) > len(self._names) / 2 and not heard.any():
            refuse_other_scales(levels, lines[rows], self._table.path)
        if doubtful:
            texts = [self._table.headings[column].text for column in doubtful]
            first = int((columns == doubtful[0]).argmax())
            floor = floor_advice(self._table)
            raise self._table.header_error(
                f"{', '.join(texts[:12])} may not be RSSI in dBm (line {lines[rows[first]]} has "
                f"{levels[first]:.10g} for {texts[0]}); {floor and floor + '; else '}give "
                f"--ignore-columns {','.join(texts[:12])!r}, or name the anchors with "
                "--anchor-columns PATTERN"
            )
        refuse_other_scales(levels, lines[rows], self._table.path)
        self._warn_of_fill_value(levels)
        used = np.flatnonzero(np.bincount(columns[heard], minlength=1)).tolist()
        used.sort(key=lambda column: natural_order(self._names[column]))
        codes = np.zeros(len(self._is_anchor), np.int32)
        codes[used] = np.arange(len(used))
        return [self._names[column] for column in used], rows, codes[columns], levels

    def _drop_text_column(self, cells: Cells, row: int, column: int, cause: str) -> None:
        """A column of remarks is no anchor, but a word among readings is a mistake."""
        heading = self._table.headings[column].text
        advice = f"if it is no anchor, give --ignore-columns {heading!r}"
        has_readings = any((part[1] == column).any() for part in self._parts) or any(
            _READING.fullmatch(cell) for cell in cells.take(slice(None), column).tolist()
        )
        self._text_columns += 1
        is_too_many = self._text_columns > min(_MOST_TEXT_COLUMNS, len(self._names) - 1)
        if has_readings or len(cells) == 1 or is_too_many:
            raise cells.error(row, f"column {heading}: {cause}; {advice}")
        warn(
            f"{cells.path}, line {cells.lines[row]}: column {heading} holds text, and was left "
            f"out; {advice}"
        )
        self._is_anchor[column] = False

    def _counters(self, columns: Array, levels: Array) -> list[int]:
        """The columns that number the rows or the points, by their heading or their values."""
        layout = self._table.layout
        if layout.anchor_columns:
            return []
        numbers = -levels if layout.positive_rssi else levels
        width = len(self._is_anchor)
        given = np.bincount(columns, minlength=width)
        negative = np.bincount(columns[numbers < 0], minlength=width)
        return [
            column
            for column in self._names
            if given[column]
            and not negative[column]
            and (
                _COUNTER.fullmatch(fold(self._table.headings[column].label))
                or (2 * given[column] > self._scans and _counts(numbers[columns == column]))
            )
            and not _FLOOR.search(fold(self._table.headings[column].label))
        ]

    def _doubtful(self, columns: Array, levels: Array, heard: Array) -> list[int]:
        if self._table.layout.anchor_columns:
            return []
        width = len(self._is_anchor)
        given = np.bincount(columns, minlength=width)
        odd = np.bincount(columns[~heard | (levels > _IMPLAUSIBLY_STRONG)], minlength=width)
        return [
            column
            for column in self._names
            if 2 * odd[column] > given[column]
            or (given[column] and self._is_named_otherwise(self._table.headings[column].text))
        ]

    def _is_named_otherwise(self, text: str) -> bool:
        is_label = _LABEL.fullmatch(fold(text)) or _FLOOR.search(fold(text))
        return _names_another_quantity(text) or bool(self._table.layout.positive_rssi and is_label)

    def _warn_of_fill_value(self, levels: Array) -> None:
        if len(levels) == self._scans * len(self._names) > 0:
            lowest = levels.min()
            if lowest <= _STRONGEST_FILL and np.mean(levels == lowest) > 0.2:
                warn(
                    f"{self._table.path}: many readings are exactly {lowest:g} dBm; if that means "
                    f'"not heard", give --not-heard {lowest:g}'
                )

    def _check_header(self) -> None:
        table = self._table
        seen: dict[str, int] = {}
        if len(self._names) > MAX_ANCHORS:
            raise table.header_error(f"more anchors than the limit of {MAX_ANCHORS:,}")
        for column, name in self._names.items():
            text = table.headings[column].text
            if re.fullmatch(r"-\d+([.,]\d*)?", name):
                raise table.header_error(
                    f"{text!r} is a reading, not a name: is the header missing?"
                )
            if len(name) > MAX_NAME_LENGTH:
                raise table.header_error(
                    f"a name is past the limit of {MAX_NAME_LENGTH} characters"
                )
            if seen.setdefault(name, column) != column:
                first = table.headings[seen[name]].text
                raise table.header_error(f"columns {first!r} and {text!r} name the same anchor")
