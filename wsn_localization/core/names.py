"""One spelling for each anchor, target and room."""

import re
from collections.abc import Iterable
from functools import lru_cache
from unicodedata import normalize

from wsn_localization.core.limits import MAX_TARGETS

_ADDRESS = re.compile(r"[0-9a-f]{2}(?:[:\-_.]?[0-9a-f]{2}){5}(?:(?:[:\-_.]?[0-9a-f]{2}){2})?")
_SEPARATOR = re.compile(r"[:\-_.]")


@lru_cache(maxsize=1 << 15)
def canonical_anchor(name: str) -> str:
    """Lower case without white space; a separated 48- or 64-bit address gets colons."""
    folded = "".join(name.split()).casefold()
    if _SEPARATOR.search(folded) and _ADDRESS.fullmatch(folded):
        digits = _SEPARATOR.sub("", folded)
        return ":".join(digits[i : i + 2] for i in range(0, len(digits), 2))
    return folded


class Spellings:
    """Notices target names that differ only in letter case or in their Unicode form."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def first(self, name: str) -> str:
        """The spelling under which this name was first seen."""
        if len(self._first) >= MAX_TARGETS:
            self._first.clear()
        return self._first.setdefault(_caseless(name), name)


def respellings(names: Iterable[str], preferred: Iterable[str] = ()) -> dict[str, str]:
    """For each name that is another spelling of a preferred one, or of another name, that one.

    The choice among the names does not depend on their order.
    """
    kept = set(preferred)
    distinct = sorted(set(names) - kept, key=lambda name: (len(name), name))
    chosen = {_caseless(name): name for name in reversed([*sorted(kept), *distinct])}
    return {name: one for name in distinct if (one := chosen[_caseless(name)]) != name}


def _caseless(name: str) -> str:
    """Unicode's canonical caseless match (The Unicode Standard, section 3.13, D145)."""
    return normalize("NFD", normalize("NFD", name).casefold())
