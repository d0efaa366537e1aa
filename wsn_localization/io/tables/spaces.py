"""Tables whose columns are set apart by spaces."""

import re
from collections.abc import Sequence

# A date and the time after it are one cell.
_WORD = re.compile(r'"(?:[^"]|"")*"|(?:\d{4}-\d\d-\d\d (?=\d\d:))?[^ \t]+')
_UNIT = re.compile(r"[(\[].*[)\]]")
# A line under a header, as typed, or as Markdown and databases draw it.
RULE = re.compile(r"[\s|+:]*[-=][-=\s|+:]*")
# Where each column begins and ends within a line.
Spans = Sequence[tuple[int, int]]


def words(line: str, width: int, spans: Spans = ()) -> list[str]:
    """The line's cells, quotes and all. Columns may be aligned with any number of blanks.

    A program that writes one space between cells shows an empty cell as two in a row, which is
    taken where only that gives the table's `width`. With `spans`, a word's place tells its column.
    """
    found = _WORD.findall(line)
    if len(found) != width == len(spans) and (cells := _aligned(line, spans)):
        return cells
    if 0 < len(found) < width and len(strict := line.split(" ")) == width:
        return strict
    return found


def spans_of(header: str, below: str = "") -> Spans:
    """The columns' places, if a rule under the header shows that the table is aligned."""
    if not RULE.fullmatch(below):
        return ()
    drawn = below if len(below.split()) > 1 else header if "  " in header else ""
    return [word.span() for word in _WORD.finditer(drawn)]


def _aligned(line: str, spans: Spans) -> list[str] | None:
    """None unless each word stands under exactly one column."""
    cells: list[list[str]] = [[] for _ in spans]
    for word in _WORD.finditer(line):
        above = [i for i, (a, b) in enumerate(spans) if a < word.end() and word.start() < b]
        if len(above) != 1:
            return None
        cells[above[0]].append(word[0])
    return [f'"{" ".join(cell)}"' if len(cell) > 1 else "".join(cell) for cell in cells]


def header_words(line: str) -> list[str]:
    """Keeps a unit such as (m) with its heading, and drops the # that NumPy puts in front."""
    found: list[str] = []
    for word in _WORD.findall(line.lstrip("#% \t")):
        if found and _UNIT.fullmatch(word):
            found[-1] += f" {word}"
        else:
            found.append(word)
    return found


def is_remark(line: str) -> bool:
    """A comment, Markdown's fence, or a rule that is drawn across the table."""
    is_rule = ("---" in line or "===" in line) and RULE.fullmatch(line)
    return line.startswith(("#", "```")) or bool(is_rule)


def with_tabs(data: bytes, width: int, spans: Spans) -> bytes:
    """The same lines with one tab between cells, and with remarks made blank."""
    lines = ("" if is_remark(line) else line for line in data.decode().split("\n"))
    return "\n".join("\t".join(words(line, width, spans)) for line in lines).encode()
