"""Tables III.1 and IV.1 to IV.3: fingerprints, the accelerometer, and their fusion."""

import math

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.reproductions.frame import Plot
from wsn_localization.reproductions.tables import Table
from wsn_localization.reproductions.thesis_square import (
    STEPS,
    Setup,
    Square,
    integrate,
    positions,
)

_UNIT = "mean error (m)"
# The acceleration noise that the filters of chapter IV are told, whatever the true one is.
_ASSUMED = 0.01
_RISING = "0.01 to 0.03"
_BY_ORDER = (
    *("Acc. 2nd", "Acc. 3rd", "DWKNN"),
    *("DWKNN-I 2nd", "DWKNN-I 3rd", "DWKNN-K 2nd", "DWKNN-K 3rd"),
)


def _centralized(order: int, rng: np.random.Generator) -> list[float]:
    square = Square(Setup(anchors=49, references=196, rssi_noise=0.1), rng)
    motions, fixes = integrate(square.felt(0.004), 0.004, order), square.fixes
    # This table comes before III.4.3.1, which moves on to bounding the displacement.
    combined = square.intervals(motions, fixes, "acceleration")
    tracks = (positions(fixes), square.intervals(motions, []), combined)
    return list(map(square.error, tracks))


def _tracks(square: Square, felt: Array, order: int) -> dict[str, Array]:
    motions, fixes = integrate(felt, _ASSUMED, order), square.cluster_fixes
    return {
        "DWKNN": positions(fixes),
        "Acc.": square.intervals(motions, []),
        "DWKNN-I": square.intervals(motions, fixes),
        "DWKNN-K": square.kalman(motions, fixes),
    }


def _clusterized(order: int, rng: np.random.Generator) -> list[float]:
    square = Square(Setup(), rng)
    return list(map(square.error, _tracks(square, square.felt(0.01), order).values()))


def _one_run(rng: np.random.Generator) -> Plot:
    square = Square(Setup(), rng)
    tracks = {"truth": square.path, **_tracks(square, square.felt(0.01), 3)}
    curves = {name: (track[:, 0], track[:, 1]) for name, track in tracks.items()}
    return Plot("One trial, third order", "x (m)", "y (m)", curves, plan=True)


def _noise(law: str, level: float | str, rng: np.random.Generator) -> Array:
    """Acceleration noise whose standard deviation is `level`."""
    shape = (STEPS + 1, 2)
    if law == "extreme value":  # not centred, as the thesis's errors show
        unit = -rng.gumbel(size=shape) * math.sqrt(6) / math.pi
    elif law == "Student":
        unit = rng.standard_t(5, shape) * math.sqrt(3 / 5)
    elif law == "F":  # with 10 and 10 degrees of freedom: mean 5/4, variance 15/16
        unit = (rng.f(10, 10, shape) - 5 / 4) / math.sqrt(15 / 16)
    else:
        unit = rng.normal(size=shape)
    if level == _RISING:
        return np.asarray(unit * np.repeat((0.01, 0.02, 0.03), (41, 30, 30))[:, None])
    return np.asarray(unit * float(level))


def _both_orders(square: Square, felt: Array) -> list[float]:
    second, third = (_tracks(square, felt, order) for order in (2, 3))
    fused = [tracks[name] for name in ("DWKNN-I", "DWKNN-K") for tracks in (second, third)]
    return list(map(square.error, (second["Acc."], third["Acc."], third["DWKNN"], *fused)))


def _noise_laws(row: tuple[str, float | str], rng: np.random.Generator) -> list[float]:
    square = Square(Setup(), rng)
    return _both_orders(square, square.accelerations + _noise(*row, rng))


def _orientation(row: tuple[float, float | str], rng: np.random.Generator) -> list[float]:
    square = Square(Setup(), rng)
    felt = square.accelerations + _noise("Gauss", row[1], rng)
    # Into the body by the true angle and back by the measured one (IV.17) is a turn by its error.
    turned = (felt @ (1, 1j)) * np.exp(1j * rng.normal(0, row[0], len(felt)))
    return _both_orders(square, np.column_stack([turned.real, turned.imag]))


EXPERIMENTS = (
    Table(
        _UNIT,
        "order {}",
        ("Fingerprints", "Accelerometer", "Combined"),
        {1: (1.3873, 2.8929, 1.0358), 2: (1.3873, 2.4772, 1.0347), 3: (1.3873, 2.1498, None)},
        _centralized,
    ).experiment("III.1", "centralized interval fusion"),
    Table(
        _UNIT,
        "order {}",
        ("DWKNN", "Acc.", "DWKNN-I", "DWKNN-K"),
        {1: (2.32, 3.94, 2.29, 2.28), 2: (2.32, 3.48, 1.73, 1.53), 3: (2.32, 3.17, 1.59, 1.41)},
        _clusterized,
        _one_run,
    ).experiment("IV.1", "clusters with interval and Kalman fusion"),
    Table[tuple[str, float | str]](
        _UNIT,
        "{}, {} m/s²",
        _BY_ORDER,
        {
            ("Gauss", 0.01): (3.1993, 2.5419, 2.3207, 1.6079, 1.1704, 1.4665, 0.8908),
            ("Gauss", _RISING): (3.4953, 3.0145, 2.3049, 1.7097, 1.3144, 1.5550, 1.0851),
            ("Gauss", 0.02): (6.1020, 6.0817, 2.3334, 2.2612, 1.5810, 2.0684, 1.3161),
            ("extreme value", 0.001): (1.7693, 0.7984, 2.3246, 1.1234, 0.5894, 1.1711, 0.4550),
            ("extreme value", 0.01): (8.5138, 7.7483, 2.3246, 2.3234, 2.3036, 2.2446, 1.4720),
            ("Student", 0.01): (3.0920, 2.8817, 2.3060, 1.5207, 1.2100, 1.4125, 0.9438),
            ("F", 0.001): (1.5500, 0.3554, 2.3195, 1.0631, 0.5044, 1.1562, 0.4578),
            ("F", 0.01): (3.4487, 3.2038, 2.3195, 1.5773, 1.2141, 1.4632, 0.9782),
        },
        _noise_laws,
    ).experiment("IV.2", "the law of the acceleration noise"),
    Table[tuple[float, float | str]](
        _UNIT,
        "{} rad, {} m/s²",
        _BY_ORDER,
        {
            (0, 0.01): (3.1248, 2.6508, 2.3164, 1.5854, 1.2273, 1.4559, 0.9946),
            (0.01, 0.01): (3.1781, 2.7278, 2.2784, 1.6813, 1.2381, 1.4455, 0.9678),
            (0.05, 0.01): (3.9786, 3.6261, 2.3399, 1.8394, 1.5611, 1.6445, 1.2564),
            (0.08, 0.01): (4.1753, 4.5114, 2.3274, 1.9434, 1.9543, 1.7822, 1.5378),
            (0.1, 0.01): (4.9913, 3.7226, 2.3153, 2.2337, 1.5996, 1.9076, 1.4010),
            (0.15, 0.01): (6.2572, 5.7387, 2.3171, 2.3002, 2.2711, 2.0581, 1.9896),
            (0.2, 0.01): (6.9692, 6.8935, 2.3263, 2.3165, 2.1399, 2.2768, 2.0732),
            (0.1, _RISING): (5.0483, 4.4645, 2.3348, 2.2780, 1.8664, 2.0272, 1.6127),
        },
        _orientation,
    ).experiment("IV.3", "noise on the orientation"),
)
