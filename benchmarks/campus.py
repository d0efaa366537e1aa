"""A simulated WiFi survey of any size."""

from pathlib import Path

import numpy as np

_SIDE = 250.0
_FLOORS = 4
_REPEATS = 20
_SENSITIVITY = -88
_SCANS_AT_ONCE = 500


def write_campus(path: Path, scans: int, anchors: int, labelled: bool = True) -> None:
    """A wide file, with the scans repeated at each place as a surveyor on foot would."""
    places = np.random.default_rng(0).uniform(0, [_SIDE, _SIDE, _FLOORS], (anchors, 3))
    random = np.random.default_rng([scans, labelled])
    labels = ["x", "y", "floor"] * labelled
    with path.open("w") as file:
        print(*labels, *(f"ap{index}" for index in range(anchors)), sep=",", file=file)
        for first in range(0, scans, _SCANS_AT_ONCE):
            spots = random.uniform(0, [_SIDE, _SIDE, _FLOORS], (_SCANS_AT_ONCE // _REPEATS, 3))
            spots = spots.repeat(_REPEATS, axis=0)[: scans - first]
            distance = np.linalg.norm(spots[:, None, :2] - places[:, :2], axis=2) + 1
            between = np.abs(spots[:, 2:].astype(int) - places[:, 2].astype(int))
            rssi = -35 - 32 * np.log10(distance) - 10 * between + random.normal(0, 4, between.shape)
            cells = np.where(rssi > _SENSITIVITY, rssi.astype(int).astype("U4"), "")
            for (x, y, z), row in zip(spots.tolist(), cells.tolist(), strict=True):
                print(",".join([f"{x:.2f}", f"{y:.2f}", str(int(z))] * labelled + row), file=file)
