"""Cleans a scan, or any other input that has a reading for each anchor."""

from collections import Counter
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import PerAnchorT
from wsn_localization.core.limits import MAX_NAME_LENGTH, MAX_SCAN_READINGS
from wsn_localization.core.names import canonical_anchor
from wsn_localization.site.site import Site

_ALL = slice(None)


def known_anchors(site: Site) -> frozenset[str]:
    """The anchors that were surveyed, those with a position, and those whose ranges are mapped."""
    ranged = np.asarray(site.models.get("range_map", {}).get("anchors", ())).tolist()
    return frozenset((*site.survey.anchors, *site.anchor_positions, *ranged))


class ScanCleaner:
    """Leaves only real readings of the given anchors, each under its canonical name and once.

    With None for `anchors` it takes every anchor, as a survey must.
    """

    def __init__(self, anchors: Collection[str] | None, drops: Counter[str]) -> None:
        self._anchors, self._drops = None if anchors is None else frozenset(anchors), drops
        # Receivers name the same anchors scan after scan.
        self._resolve = lru_cache(maxsize=1024)(self._known)

    def clean(self, value: PerAnchorT) -> PerAnchorT | None:
        """The usable part as a new value, or None after counting why there is none."""
        count = len(value.anchors)
        for column in value.columns():
            if column is not None and len(column) != count:
                return self._drop(value, "arrays of unequal length")
        if not 0 < count <= MAX_SCAN_READINGS:
            return self._drop(value, "scan too long" if count else "empty scan")
        if (blanks := value.blanks()) is not None:
            if value.blank_cause:
                self._drops[value.blank_cause] += int(blanks.sum())
                if blanks.all():
                    return None
            real = np.flatnonzero(~blanks)
            value = value.only(tuple(value.anchors[index] for index in real), real)
        anchors, kept = self._resolve(value.anchors)
        if not anchors:
            cause = "nothing heard" if self._anchors is None else "no known anchor heard"
            return self._drop(value, cause)
        value = value.only(anchors, kept)
        return self._drop(value, fault) if (fault := value.fault()) else value

    def _known(self, anchors: tuple[str, ...]) -> tuple[tuple[str, ...], Array | slice]:
        places = {canonical_anchor(name): index for index, name in enumerate(anchors)}
        if self._anchors is None:
            known = {name: at for name, at in places.items() if 0 < len(name) <= MAX_NAME_LENGTH}
        else:
            known = {name: at for name, at in places.items() if name in self._anchors}
        kept = _ALL if len(known) == len(anchors) else np.array(list(known.values()), np.intp)
        return tuple(known), kept

    def _drop(self, value: PerAnchorT, cause: str) -> PerAnchorT | None:
        self._drops[cause] += 1
        return None
