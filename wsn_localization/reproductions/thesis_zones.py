"""Tables V.1 to V.8: how often the first choice of zone is right, and one of the first two."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Box, Fix
from wsn_localization.estimators.lv2015.interval_fusion import ThesisInterval
from wsn_localization.estimators.lv2015.zoning import BeliefParameters, BeliefZoning
from wsn_localization.reproductions.tables import Table
from wsn_localization.reproductions.thesis_rivals import support_vector_zones
from wsn_localization.reproductions.thesis_square import IDEAL, Setup, Square, integrate
from wsn_localization.site.zones import zone_indices

_UNIT = "hit rate (%)"
_COLUMNS = tuple(f"{source} {n}" for source in ("Fingerprints", "Acc.", "Combined") for n in (1, 2))
_NOISES = "{}% acc., {}% RSSI"
_TRIALS = 10


def _square(
    rng: np.random.Generator, rssi: float = 5, anchors: int = 9, points: int = 81, zones: int = 9
) -> Square:
    """Noise is in percent of the signal's standard deviation. Anchors are 1 m off the grid."""
    return Square(Setup(anchors, points, rssi / 100, True, 1.0, zones), rng)


def _true_zones(square: Square) -> Array:
    zones = square.site.zones
    return np.array([zone.name for zone in zones])[zone_indices(zones, square.path[1:])]


def _hit_rates(square: Square, percent: float = 1, bounds: str = "acceleration") -> list[float]:
    noise = percent / 100 * float(square.accelerations.std())
    tracker = ThesisInterval(2, replace(IDEAL, motion_bounds=bounds), dead_reckoning=True)
    outputs = square.run(tracker, integrate(square.felt(noise), noise), [])
    boxes = [output for output in outputs if isinstance(output, Box)]
    zoning, truth = BeliefZoning(square.site, BeliefParameters(discount=0.0)), _true_zones(square)

    def rates(fixes: Sequence[Fix | None], boxes: Sequence[Box | None]) -> list[float]:
        choices = [e.candidates if e else () for e in map(zoning.estimate, fixes, boxes)]
        pairs = list(zip(truth, choices, strict=True))
        return [100 * sum(zone in best[:n] for zone, best in pairs) / len(pairs) for n in (1, 2)]

    nothing = [None] * len(boxes)
    return rates(square.fixes, nothing) + rates(nothing, boxes) + rates(square.fixes, boxes)


def _by_zones(zones: int, rng: np.random.Generator) -> list[float]:
    # About 100 reference points, equally many in each zone.
    points = zones * int(math.sqrt(100 / zones) + 0.5) ** 2
    return _hit_rates(_square(rng, 1, 16, points, zones))


def _against_svm(rssi: float, rng: np.random.Generator) -> list[float]:
    square = _square(rng, rssi)
    rates, truth = _hit_rates(square), _true_zones(square)
    guesses = [support_vector_zones(square, kernel) for kernel in ("rbf", "linear")]
    rivals = [math.nan if g is None else 100 * float(np.mean(g == truth)) for g in guesses]
    return rates[:2] + rates[4:] + rivals


EXPERIMENTS = (
    Table(
        _UNIT,
        _NOISES,
        _COLUMNS,
        {
            (1, 10): (90, 100, 80, 100, 95, 100),
            (5, 5): (93, 100, 48, 65, 94, 100),
            (5, 10): (90, 100, 45, 63, 91, 100),
            (10, 5): (92, 100, 29, 40, 92, 100),
            (10, 10): (91, 100, 21, 40, 93, 100),
        },
        lambda row, rng: _hit_rates(_square(rng, row[1], anchors=16), row[0]),
    ).experiment("V.1", "zoning", _TRIALS),
    Table(
        _UNIT,
        "{} zones",
        _COLUMNS,
        {
            4: (100, None, 97.4, 99.92, 100, None),
            9: (94.94, 100, 82.64, 99.66, 94.94, 100),
            16: (99.74, 100, 76.46, 89.28, 99.80, 100),
            25: (95.84, 100, 74.54, 83.06, 98.12, 100),
            36: (94.88, 100, 73.28, 82.96, 96.08, 100),
        },
        _by_zones,
    ).experiment("V.2", "zoning, by zones", _TRIALS),
    Table(
        _UNIT,
        "{} references",
        _COLUMNS,
        {
            9: (93.38, 99.98, 81.42, 99.10, 95.72, 100),
            36: (97.20, 99.98, 80.86, 98.64, 97.44, 100),
            81: (98.22, 100, 81.76, 98.80, 98.58, 100),
            144: (97.78, 100, 80.42, 97.72, 97.98, 100),
            225: (97.90, 99.98, 81.66, 99.42, 98.02, 100),
            324: (97.64, 99.96, 80.94, 98.86, 97.88, 100),  # printed as 284, which fills no grid
        },
        lambda points, rng: _hit_rates(_square(rng, points=points)),
    ).experiment("V.3", "zoning, by reference points", _TRIALS),
    Table(
        _UNIT,
        "{} anchors",
        _COLUMNS,
        {
            4: (95.30, 99.96, 80.98, 99.12, 96.96, 99.99),
            9: (98.22, 100, 80.88, 99.34, 98.54, 100),
            16: (94.54, 100, 81.64, 97.66, 94.62, 100),
            25: (95.32, 100, 81.26, 99.12, 96.38, 100),
            36: (98.38, 100, 81.48, 98.94, 98.94, 100),
            49: (96.04, 99.98, 81.00, 99.20, 96.82, 100),
        },
        lambda anchors, rng: _hit_rates(_square(rng, anchors=anchors)),
    ).experiment("V.4", "zoning, by anchors", _TRIALS),
    Table(
        _UNIT,
        "{}% RSSI",
        _COLUMNS,
        {
            1: (100, 100, 80.88, 98.74, 100, 100),
            3: (99.08, 100, 80.78, 99.16, 99.22, 100),
            5: (98.12, 99.92, 80.40, 98.32, 98.32, 99.98),
            8: (97.24, 99.86, 80.86, 98.30, 97.58, 99.98),
            10: (96.44, 99.66, 80.70, 98.62, 97.12, 99.88),
        },
        lambda rssi, rng: _hit_rates(_square(rng, rssi)),
    ).experiment("V.5", "zoning, by RSSI noise", _TRIALS),
    Table(
        _UNIT,
        "{}% acc.",
        _COLUMNS,
        {
            0.5: (98.06, 99.96, 98.38, 100, 98.50, 100),
            1: (98.38, 99.96, 80.66, 99.02, 98.56, 100),
            3: (98.22, 99.98, 66.92, 78.62, 98.36, 99.98),
            5: (96.24, 99.96, 47.66, 66.02, 98.3, 100),
        },
        lambda percent, rng: _hit_rates(_square(rng), percent),
    ).experiment("V.6", "zoning, by acceleration noise", _TRIALS),
    Table(
        _UNIT,
        _NOISES + ", {}",
        _COLUMNS,
        {
            (1, 5, "acceleration"): (98.40, 99.98, 81.22, 98.92, 98.58, 100),
            (1, 5, "displacement"): (98.34, 99.98, 98.49, 100, 99.05, 100),
            (3, 5, "acceleration"): (98.20, 99.97, 66.52, 78.21, 98.32, 99.99),
            (3, 5, "displacement"): (98.13, 99.99, 95.87, 99.87, 98.19, 100),
            (5, 10, "acceleration"): (96.70, 99.81, 47.80, 65.88, 96.84, 99.85),
            (5, 10, "displacement"): (96.48, 99.73, 93.66, 99.41, 97.29, 99.87),
        },
        lambda row, rng: _hit_rates(_square(rng, row[1]), row[0], row[2]),
    ).experiment("V.7", "zoning, by the kind of motion bounds", _TRIALS),
    Table(
        _UNIT,
        "{}% RSSI",
        (*_COLUMNS[:2], *_COLUMNS[4:], "Kernel SVM", "Structural SVM"),
        {
            1: (100, 100, 100, 100, 99, 94),
            3: (99.08, 100, 99.22, 100, 98.58, 94),
            5: (98.12, 99.92, 98.32, 99.98, 97.54, 95),
            8: (97.24, 99.86, 97.58, 99.98, 96.28, 94),
            10: (96.24, 99.96, 98.30, 100, 95.98, 93),
        },
        _against_svm,
    ).experiment("V.8", "zoning against support vector machines", _TRIALS),
)
