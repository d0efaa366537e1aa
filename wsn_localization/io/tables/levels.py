"""Tells RSSI from "not heard", and from numbers that aren't RSSI at all."""

from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.io.tables.layout import Layout

_NO_VALUE_CODES = (0.0, 100.0, 127.0, 255.0, -127.0, -128.0, -200.0, -999.0, -9999.0)


def in_dbm(values: Array, layout: Layout) -> Array:
    """The values with the sign of dBm, and NaN for each way of saying "not heard"."""
    codes = _NO_VALUE_CODES if layout.not_heard is None else (*_NO_VALUE_CODES, layout.not_heard)
    silent = np.isin(values, codes) | np.isinf(values)
    return np.where(silent, np.nan, -np.abs(values) if layout.positive_rssi else values)


def is_heard(levels: Array) -> Array:
    return np.asarray((levels < 0) & (levels > WEAKEST_RSSI))


def refuse_other_scales(levels: Array, lines: Array, path: str | Path) -> None:
    """Raises unless most of the values that aren't NaN can be dBm."""
    given = ~np.isnan(levels)
    odd = given & ~is_heard(levels)
    if 2 * np.count_nonzero(odd) <= np.count_nonzero(given):
        return
    first = odd.argmax()
    cause = f"{path}, line {lines[first]}: RSSI of {levels[first]:g} is not in dBm, nor is most"
    if 0 < np.median(levels[odd]) < -WEAKEST_RSSI:
        raise InputError(
            f"{cause} of the rest; if the positive numbers only lack their minus sign, give "
            "--positive-rssi (percent and other scales must be converted first); if they are "
            "ranges, name the file ranges.csv"
        )
    raise InputError(f'{cause} of the rest; if that value means "not heard", give --not-heard')
