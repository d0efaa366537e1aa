"""Columns of names, which repeat so often that each is decoded only once."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.names import canonical_anchor, respellings
from wsn_localization.io.files.text import warn
from wsn_localization.io.tables.spreadsheet import cell_text

_DIGITS = re.compile(r"[0-9]+")
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def distinct_names(cells: Array) -> tuple[list[str], Array]:
    """The texts of the different byte strings, and each cell's index into them."""
    words = -(-cells.itemsize // 8)
    padded = cells.astype(f"S{8 * words}").view(np.uint64).reshape(-1, words)
    # Integers sort many times as fast as strings.
    keys = padded[:, 0]
    for word in padded.T[1:]:
        keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + word
    distinct, codes = np.unique(keys, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(len(cells))
    spellings = cells[examples]
    if words > 1 and not np.array_equal(padded[examples[codes]], padded):
        spellings, codes = np.unique(cells, return_inverse=True)
    return list(map(_decoded, spellings.tolist())), codes


def anchor_names(raw: Array) -> tuple[list[str], Array]:
    """The same, with each name in its canonical form."""
    texts, codes = distinct_names(raw)
    return list(map(canonical_anchor, texts)), codes


def ranked(names: list[str], codes: Array) -> tuple[Array, Array]:
    """The same column with its names sorted, and each only once."""
    ranks = {name: rank for rank, name in enumerate(sorted(set(names)))}
    return np.array(list(ranks), object), np.array([ranks[n] for n in names], np.intp)[codes]


def one_spelling(rooms: Sequence[str], source: object, drawn: Iterable[str] = ()) -> list[str]:
    """The rooms' names, with one spelling for each room: that of its polygon, if it is `drawn`."""
    changes = respellings(rooms, drawn)
    for name, kept in changes.items():
        warn(f"{source}: the rooms {kept!r} and {name!r} are taken to be one")
    return [changes.get(name, name) for name in rooms]


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts a2 before a10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), name), name


@lru_cache(maxsize=1 << 15)
def _decoded(cell: bytes) -> str:
    return cell_text(cell.decode())
