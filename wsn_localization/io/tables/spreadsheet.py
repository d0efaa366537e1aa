"""Keeps names from becoming formulas when a CSV file is opened in a spreadsheet."""

import re
from functools import lru_cache

_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]|'*[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]|^#')


@lru_cache(maxsize=1 << 17)
def text_cell(name: str) -> str:
    """The name as a CSV cell, behind an apostrophe if it could be taken for a formula."""
    name = name.replace("\0", "\ufffd")
    if _FORMULA.match(name) and not _NUMBER.fullmatch(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name


def cell_text(cell: str) -> str:
    """The name that `text_cell` was given."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
