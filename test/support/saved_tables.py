"""Saves a table of text cells in the ways that people and spreadsheets do."""

import csv
import gzip
import io
import random
import re
from dataclasses import dataclass, fields
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
from hypothesis import strategies as st

_UNITS = {"x": " (m)", "y": " [m]", "z": "_m", "rssi": " [dBm]", "age": " (s)", "yaw": " (rad)"}
_TEXT_COLUMNS = ("anchor", "zone", "target")
_SUMMER_TIME = timezone(timedelta(hours=2))


@dataclass(frozen=True)
class Style:
    encoding: str = "utf-8"
    delimiter: str = ","
    line_end: str = "\n"
    title: str = ""
    times: str = "s"
    decimal_comma: bool = False
    blank_rows: bool = False
    shuffled: bool = False
    shouted: bool = False
    units: bool = False
    quoted: bool = False
    gzipped: bool = False
    unterminated: bool = False


CHOICES = {
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
    "delimiter": [",", ";", "\t", "|"],
    "line_end": ["\n", "\r\n", "\r"],
    "title": ["", "Büro, second floor; time: 9:30", "sep=;", "# exported"],
    "times": ["s", "ms", "us", "ns", "iso", "iso with offset"],
} | {field.name: [False, True] for field in fields(Style) if field.type is bool}
SINGLE_CHANGES = [{name: value} for name, values in CHOICES.items() for value in values[1:]]
STYLES = st.builds(Style, **{name: st.sampled_from(values) for name, values in CHOICES.items()})


def save(path, header, rows, style=Style()):  # noqa: B008
    """Times in `rows` are epoch seconds."""
    rows = [[_cell(n, cell, style) for n, cell in zip(header, row, strict=True)] for row in rows]
    if style.units:
        header = [name + _UNITS.get(name, "") for name in header]
    if style.shouted:
        header = [f" {name.upper()} " for name in header]
    table = [header, *rows]
    if style.shuffled:
        order = random.Random(1).sample(range(len(header)), len(header))
        table = [header, *random.Random(2).sample(rows, len(rows))]
        table = [[row[column] for column in order] for row in table]
    if style.blank_rows:
        table = [[], *table[:2], [""] * len(header), [], *table[2:], [" "] * len(header)]
    text = io.StringIO()
    text.write(style.title and style.title + style.line_end)
    quoting = csv.QUOTE_ALL if style.quoted else csv.QUOTE_MINIMAL
    options = {"delimiter": style.delimiter, "lineterminator": style.line_end, "quoting": quoting}
    csv.writer(text, **options).writerows(table)
    data = text.getvalue().rstrip("\r\n" if style.unterminated else "").encode(style.encoding)
    path.write_bytes(gzip.compress(data) if style.gzipped else data)
    return path


def _cell(column, cell, style):
    if column == "anchor" and style.shouted:
        return f" {cell.upper().replace(':', '-')} "
    if column in _TEXT_COLUMNS:
        return cell
    if column == "t":
        cell = _time(Decimal(cell), style.times)
    return (
        cell.replace(".", ",") if style.decimal_comma and re.fullmatch(r"[-\d.]+", cell) else cell
    )


def _time(seconds, kind):
    if kind.startswith("iso"):
        moment = datetime(1970, 1, 1) + timedelta(microseconds=int(seconds * 10**6))
        if kind == "iso":
            return moment.isoformat(" ")
        return moment.replace(tzinfo=timezone.utc).astimezone(_SUMMER_TIME).isoformat()
    return f"{seconds * 1000 ** ('s', 'ms', 'us', 'ns').index(kind):f}"


def plain(value):
    """Dataclasses and arrays as lists and dicts that compare with ==."""
    if hasattr(value, "__dataclass_fields__"):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [plain(item) for item in (value.tolist() if hasattr(value, "tolist") else value)]
    return "nan" if isinstance(value, float) and np.isnan(value) else value
