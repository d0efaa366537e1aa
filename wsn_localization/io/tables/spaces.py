"""Tables whose columns are set apart by spaces."""

import re

# A date and the time after it are one cell.
_WORD = re.compile(r'"(?:[^"]|"")*"|(?:\d{4}-\d\d-\d\d (?=\d\d:))?[^ \t]+')
_UNIT = re.compile(r"[(\[].*[)\]]")


def words(line: str, width: int) -> list[str]:
    """The line's cells, quotes and all. Columns may be aligned with any number of blanks.

    A program that writes one space between cells shows an empty cell as two in a row, which is
    taken where only that gives the table's `width`.
    """
    found = _WORD.findall(line)
    if 0 < len(found) < width and len(strict := line.split(" ")) == width:
        return strict
    return found


def header_words(line: str) -> list[str]:
    """Keeps a unit such as (m) with its heading, and drops the # that NumPy puts in front."""
    found: list[str] = []
    for word in _WORD.findall(line.lstrip("#% \t")):
        if found and _UNIT.fullmatch(word):
            found[-1] += f" {word}"
        else:
            found.append(word)
    return found


def with_tabs(data: bytes, width: int) -> bytes:
    """The same lines with one tab between cells, and with comments made blank."""
    lines = ("" if line.startswith("#") else line for line in data.decode().split("\n"))
    return "\n".join("\t".join(words(line, width)) for line in lines).encode()
