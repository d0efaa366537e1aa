"""Helpers for stages that compute many targets at once."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.stage import Stamped
from wsn_localization.core.targets import TargetParameters, TargetTable

_Value = TypeVar("_Value", bound=Stamped)


def waves(values: Iterable[_Value], most: int) -> Iterator[list[_Value]]:
    """Cuts `values` into runs of at most `most` in which no target appears twice.

    The values of one run don't depend on each other, so they can be computed together.
    """
    wave: dict[str, _Value] = {}
    for value in values:
        if value.target in wave or len(wave) >= most:
            yield list(wave.values())
            wave = {}
        wave[value.target] = value
    if wave:
        yield list(wave.values())


class TargetRows:
    """Arrays with a row for each target. A new target's row starts as `blank`."""

    def __init__(self, blank: Mapping[str, object], parameters: TargetParameters) -> None:
        self._blank = {name: np.asarray(value) for name, value in blank.items()}
        self._arrays = {name: value[None].copy() for name, value in self._blank.items()}
        self._free = [0]
        # A row is reused only after the wave that released it, which may still refer to it.
        self._released: list[int] = []
        self._table = TargetTable(self._new_row, parameters, self._released.append)

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __len__(self) -> int:
        return len(self._table)

    def rows_of(self, wave: Iterable[Stamped]) -> Array:
        self._free += self._released
        self._released.clear()
        return np.array([self._table.get(value.target, value.t) for value in wave], np.intp)

    def row_of(self, target: str) -> int | None:
        """The row of a target that already has one."""
        return self._table.peek(target)

    def in_use(self) -> Array:
        return np.fromiter(self._table.states(), np.intp)

    def clear(self, rows: Array | int) -> None:
        for name, value in self._blank.items():
            # Without the ellipsis, one row of objects would get the array in place of its object.
            self._arrays[name][rows, ...] = value

    def redefine(self, blank: Mapping[str, Array]) -> None:
        """Starts these arrays anew for every target, perhaps in another shape."""
        for name, value in blank.items():
            self._blank[name] = value
            self._arrays[name] = value[None].repeat(len(self._arrays[name]), axis=0)

    def _new_row(self) -> int:
        if not self._free:
            size = len(next(iter(self._arrays.values())))
            self._arrays = {name: np.concatenate([a, a]) for name, a in self._arrays.items()}
            self._free += range(size, 2 * size)
        row = self._free.pop()
        self.clear(row)
        return row
