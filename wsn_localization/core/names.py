"""One spelling for each anchor."""

import re
from functools import lru_cache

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
