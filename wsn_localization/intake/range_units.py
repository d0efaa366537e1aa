"""Notices ranges that are given in centimetres or millimetres."""

from collections.abc import Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.names import canonical_anchor
from wsn_localization.site.site import Site

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_SAMPLE = 32
# The sample's shorter ranges are asked, since drivers' error codes are large.
_QUANTILE = 0.25


def unit_advice(ratio: float) -> str:
    """For ranges that are `ratio` times as long as they plausibly could be. Empty if they fit."""
    if not ratio > 20:
        return ""
    unit, word = ("cm", "centimetres") if ratio < 300 else ("mm", "millimetres")
    return (
        f"the ranges seem to be in {word}; give --set intake.range_unit={unit}, or "
        f"--length-unit {unit} if all lengths in the tables are"
    )


def in_metres(value: Ranges, unit: str) -> Ranges:
    if unit == "m":
        return value
    deviation = None if value.deviation is None else value.deviation * METRES[unit]
    return Ranges(value.t, value.anchors, value.ranges * METRES[unit], deviation, value.target)


class UnitWatch:
    """A target is about as far from the anchors that it hears as they are from their centre."""

    def __init__(self, site: Site) -> None:
        ranged = site.models.get("range_map", {})
        names, places = np.asarray(ranged.get("anchors", ())).tolist(), ranged.get("places", ())
        self._places: Mapping[str, Array] = {
            **site.anchor_positions,
            **dict(zip(names, places, strict=True)),
        }
        self._target = ""
        self._sample: list[tuple[str, float]] = []
        self._last: list[tuple[str, float]] = []

    def note(self, value: Ranges) -> None:
        if self._sample and value.target != self._target:
            return
        self._target = value.target
        self._sample += zip(value.anchors[:_SAMPLE], value.ranges[:_SAMPLE].tolist(), strict=False)
        if len(self._sample) >= _SAMPLE:
            self._last, self._sample = self._sample, []

    def warnings(self) -> list[str]:
        sample = [(canonical_anchor(name), length) for name, length in self._last + self._sample]
        sample = [each for each in sample if each[0] in self._places and 0 < each[1] < np.inf]
        if len(heard := {name for name, _ in sample}) < 3:
            return []
        spread = np.sqrt(np.var([self._places[name][:2] for name in heard], axis=0).sum())
        usual = np.quantile([length for _, length in sample], _QUANTILE)
        return [advice] if (advice := unit_advice(usual / max(spread, 1.0))) else []
