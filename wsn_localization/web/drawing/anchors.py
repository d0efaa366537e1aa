"""The anchors in a CSV file. Other columns, other rows, the units and the delimiter all stay."""

import codecs
import csv
import math
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_ANCHORS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.io.anchors import anchor_table, read_anchors
from wsn_localization.io.files.limits import MAX_GEOJSON_BYTES
from wsn_localization.io.files.text import read_text
from wsn_localization.io.tables.coordinates import read_points, table_in_metres
from wsn_localization.io.tables.headers import LENGTH_UNITS
from wsn_localization.io.tables.spaces import words
from wsn_localization.io.tables.spreadsheet import text_cell
from wsn_localization.io.tables.workbook import is_workbook
from wsn_localization.web.drawing.edited_file import read_back
from wsn_localization.web.page import Json, listed, member, name_text, number

_NEW_FILE = "anchor,x,y\n"
_AXES = "xyz"


class AnchorsDocument:
    """An anchor's `id` is the number of its first line, and null for a new one.

    An anchor whose row has no x and y is listed too, so that it can be placed.
    """

    def __init__(self, path: Path) -> None:
        self._name = path.name
        if path.exists() and is_workbook(path):
            raise InputError(f"{path}: a workbook can't be edited in place; save it as CSV")
        text = read_text(path, MAX_GEOJSON_BYTES) if path.exists() else ""
        self._lines = (text if text.strip() else _NEW_FILE).removesuffix("\n").split("\n")
        stored = path.read_bytes() if text and path.suffix.lower() != ".gz" else b""
        self._line_end = "\r\n" if b"\r\n" in stored.replace(b"\0", b"") else "\n"
        # Another encoding becomes UTF-8 with a mark, by which a spreadsheet knows it.
        is_plain = stored.decode(errors="replace").encode() == stored
        is_marked = stored.startswith(codecs.BOM_UTF8) or not is_plain
        self._encoding = "utf-8-sig" if is_marked else "utf-8"
        self._anchors: dict[int, Json] = {}
        self._rows: dict[int, int | None] = {}  # each row's first line, and its anchor's id
        read_back(self._joined(self._lines), self._name, self._read)

    def content(self) -> Json:
        return list(self._anchors.values())

    def rewritten(self, content: Json) -> bytes:
        anchors = [_checked(anchor) for anchor in listed(content, "the anchors", MAX_ANCHORS)]
        names = [canonical_anchor(anchor["name"]) for anchor in anchors]
        if len(set(names)) < len(names):
            twice = next(name for index, name in enumerate(names) if name in names[:index])
            raise InputError(f"two anchors are called {twice}")
        kept = {anchor["id"]: anchor for anchor in anchors if anchor["id"] in self._anchors}
        adds_z = "z" not in self._columns and any(anchor["z"] is not None for anchor in anchors)
        lines: list[str | None] = list(self._lines)
        for line, owner in self._rows.items():
            before, after = self._anchors.get(owner or 0, {}), kept.get(owner, {})
            if before == after and not adds_z:
                continue
            cells, count = self._cells(line)
            lines[line - 1 : line - 1 + count] = [None] * count
            if after or not before:
                lines[line - 1] = self._row(cells, before, after, adds_z)
        if adds_z:
            for line, cell in self._z_headings.items():
                lines[line - 1] = self._lines[line - 1] + self._delimiter + cell
        lines += [self._row([], {}, a, adds_z) for a in anchors if kept.get(a["id"]) is not a]
        data = self._joined([line for line in lines if line is not None])
        self._check(data, {n: a for n, a in zip(names, anchors, strict=True) if a["x"] is not None})
        return data

    def _read(self, path: Path) -> None:
        table = anchor_table(path)
        table.require("anchor", "x", "y")
        dialect, self._delimiter = table.dialect, table.dialect.delimiter
        self._columns, self._width = table.columns, len(table.headings)
        self._spans = dialect.spans
        axes = "".join(axis for axis in _AXES if axis in table)
        units = {axis: table.headings[table.columns[axis]].unit for axis in axes}
        self._z_headings = {dialect.header_line: f"z({units['x']})" if units["x"] else "z"}
        if dialect.units:
            self._z_headings = {dialect.header_line: "z", dialect.body_line - 1: units["x"]}
        self._metres = {a: LENGTH_UNITS.get(units.get(a, units["x"]), 1.0) for a in _AXES}
        self._decimal_mark = "."
        ids: dict[str, int] = {}
        for cells in table.blocks():
            points = table_in_metres(read_points(table, cells, axes, required=False), table)
            if any(b"," in cell for cell in cells.take(slice(None), table.columns["x"]).tolist()):
                self._decimal_mark = ","
            rows = zip(cells.lines.tolist(), table.texts(cells, "anchor"), points, strict=True)
            for line, name, point in rows:
                self._rows[line] = ids.setdefault(canonical_anchor(name), line) if name else None
                if self._rows[line] == line:
                    x, y, z = [
                        None if math.isnan(v) else v for v in [*point.tolist(), math.nan][:3]
                    ]
                    x, y = (None, None) if x is None or y is None else (x, y)
                    self._anchors[line] = {"id": line, "name": name, "x": x, "y": y, "z": z}

    def _cells(self, line: int) -> tuple[list[str], int]:
        """The row that starts there, as cells that are ready to be joined, and its line count."""
        if self._delimiter == " ":
            return words(self._lines[line - 1], self._width, self._spans), 1
        rest = (self._lines[index] + "\n" for index in range(line - 1, len(self._lines)))
        reader = csv.reader(rest, delimiter=self._delimiter, skipinitialspace=True)
        return [self._quoted(cell) for cell in next(reader)], reader.line_num

    def _row(self, cells: list[str], before: Json, after: Json, adds_z: bool) -> str:
        columns = {"z": self._width, **self._columns}
        cells = cells + [""] * (self._width + adds_z - len(cells))
        if after.get("name") != before.get("name"):
            name = text_cell(after["name"])
            cells[columns["anchor"]] = name if name.startswith('"') else self._quoted(name)
        for axis in _AXES:
            if (value := after.get(axis)) != before.get(axis):
                text = "" if value is None else f"{value / self._metres[axis]:.6f}".rstrip("0")
                text = text.removesuffix(".").replace(".", self._decimal_mark)
                cells[columns[axis]] = self._quoted(text)
        blank = '""' if self._delimiter == " " else ""
        return self._delimiter.join(cell or blank for cell in cells)

    def _quoted(self, cell: str) -> str:
        needs_quotes = any(sign in cell for sign in (self._delimiter, '"', "\n"))
        return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell

    def _joined(self, lines: list[str]) -> bytes:
        return "\n".join([*lines, ""]).replace("\n", self._line_end).encode(self._encoding)

    def _check(self, data: bytes, placed: dict[str, Json]) -> None:
        found = read_back(data, self._name, read_anchors) if placed else {}
        for name, anchor in placed.items():
            wanted = np.array([anchor[axis] for axis in _AXES], float)
            if name not in found or not np.allclose(found[name], wanted, 0, 1e-3, equal_nan=True):
                raise InputError(f"{self._name}: its layout can't hold the anchor {name} as drawn")


def _checked(anchor: Json) -> Json:
    index, name = member(anchor, "id"), name_text(member(anchor, "name"), "each anchor")
    place = {
        axis: None if anchor.get(axis) is None else number(anchor[axis], f"{axis} of {name}")
        for axis in _AXES
    }
    if (place["x"] is None) != (place["y"] is None):
        raise InputError(f"the anchor {name} has only one of x and y")
    return {"id": index if type(index) is int else None, "name": name, **place}
