"""Tables III.15 and IV.4 to IV.8: the thesis's methods against their rivals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.reproductions import thesis_rivals as rivals
from wsn_localization.reproductions.tables import Table
from wsn_localization.reproductions.thesis_square import (
    Setup,
    Square,
    integrate,
    positions,
)

_METHODS: dict[str, Callable[[Square], Array]] = {
    "Lateration": rivals.lateration,
    "Min-max": rivals.min_max,
    "Monte-Carlo": rivals.connectivity,
    "NN": partial(rivals.nearest_neighbours, count=1),
    "KNN": partial(rivals.nearest_neighbours, count=3),
    "SVM": rivals.support_vectors,
    "Kernel ridge": rivals.kernel_ridge,
    "Combined, 3rd order": lambda s: s.intervals(integrate(s.felt(0.001), 0.001), s.fixes),
    # Table III.15 names neither its order nor its bounds. These are those of table III.1.
    "Combined, 2nd order": lambda s: s.intervals(
        integrate(s.felt(0.001), 0.001, order=2), s.fixes, "acceleration"
    ),
    "DWKNN": lambda s: positions(s.cluster_fixes),
    "DWKNN-K": lambda s: s.kalman(integrate(s.felt(0.01), 0.01), s.cluster_fixes),
}
_RANGE_BASED = ("Lateration", "Min-max", "DWKNN", "DWKNN-K")
_FINGERPRINT_BASED = ("NN", "KNN", "SVM", "Kernel ridge", "DWKNN", "DWKNN-K")
_LABELS = {"rssi_noise": "{} dB", "anchors": "{} anchors", "references": "{} references"}
_STANDARD = Setup()


def _table(
    varied: str,
    columns: tuple[str, ...],
    published: Mapping[float, Sequence[float]],
    setup: Setup = _STANDARD,
) -> Table[float]:
    def measure(value: Any, rng: np.random.Generator) -> list[float]:
        square = Square(replace(setup, **{varied: value}), rng)
        return [square.error(_METHODS[column](square)) for column in columns]

    return Table("mean error (m)", _LABELS[varied], columns, published, measure)


EXPERIMENTS = (
    _table(
        "anchors",
        ("Monte-Carlo", "Combined, 3rd order", "Combined, 2nd order"),
        {49: (3.6986, 0.8216, 0.8216)},
        Setup(references=196, rssi_noise=0.1),
    ).experiment("III.15", "against Monte-Carlo connectivity"),
    _table(
        "rssi_noise",
        _RANGE_BASED,
        {
            0.001: (0.0048, 4.3678, 2.0088, 0.9785),
            0.01: (0.0480, 4.3696, 2.0089, 0.9806),
            0.1: (0.4765, 4.4654, 2.0101, 0.9823),
            1: (4.8561, 6.0668, 2.3222, 1.0007),
            5: (27.0405, 14.5170, 7.1695, 1.5400),
        },
    ).experiment("IV.4", "against range-based methods, by noise"),
    _table(
        "anchors",
        _RANGE_BASED,
        {
            4: (5.4508, 15.7203, 3.8013, 1.2491),
            9: (5.0054, 9.0669, 2.7266, 1.1105),
            16: (4.7558, 6.1119, 2.3442, 1.0058),
            25: (4.6723, 5.3918, 2.2901, 0.9063),
        },
    ).experiment("IV.5", "against range-based methods, by anchors"),
    _table(
        "rssi_noise",
        _FINGERPRINT_BASED,
        {
            0.001: (5.0204, 3.1948, 0.6573, 0.6298, 2.0056, 0.9958),
            0.01: (5.0204, 3.1993, 0.74681, 0.7155, 2.0087, 0.9631),
            0.1: (5.0228, 3.1998, 0.7681, 0.7359, 2.0087, 0.9905),
            1: (5.1305, 3.3092, 2.8302, 2.7115, 2.3315, 1.0501),
            5: (9.1649, 6.5234, 10.8531, 8.4821, 7.0069, 1.4992),
        },
    ).experiment("IV.6", "against fingerprint methods, by noise", 10),
    _table(
        "anchors",
        _FINGERPRINT_BASED,
        {
            4: (6.3822, 4.6715, 4.8710, 4.0592, 3.7170, 1.2876),
            9: (5.2107, 3.7910, 3.7433, 3.1192, 2.8097, 1.1154),
            16: (5.1156, 3.3132, 2.9537, 2.5110, 2.3282, 0.9915),
            25: (4.9586, 3.1984, 2.6425, 2.4351, 2.3217, 0.9157),
        },
    ).experiment("IV.7", "against fingerprint methods, by anchors", 10),
    _table(
        "references",
        _FINGERPRINT_BASED,
        {
            16: (12.7110, 9.2149, 10.2920, 7.9169, 10.9769, 1.7089),
            36: (7.8066, 5.2929, 6.3294, 4.8689, 4.6650, 1.4830),
            64: (6.2136, 4.5304, 5.4030, 4.1563, 3.2968, 1.1827),
            100: (5.1100, 3.2974, 3.4090, 2.7272, 2.2991, 1.0321),
            144: (4.1522, 2.9863, 2.9657, 2.3352, 2.1766, 0.9411),
            196: (3.5443, 2.4691, 2.1145, 1.9956, 1.9344, 0.8735),
        },
    ).experiment("IV.8", "against fingerprint methods, by reference points", 10),
)
