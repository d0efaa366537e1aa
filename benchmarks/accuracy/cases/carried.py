"""The mall's walks with the phone turned. The gait stays that of a phone in the hand."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import wsn_localization as wsn
from benchmarks.accuracy.cases.recordings import tracked
from benchmarks.accuracy.trial import Case, Run


def _turned(name: str, title: str, raised: float, swivelled: float) -> Case:
    """The phone's top is raised, and the phone then swivelled about the vertical, in degrees."""
    turn = Rotation.from_euler("xz", [raised, swivelled], degrees=True)
    back = turn.inv().as_matrix()

    def seen(vector: tuple) -> tuple:
        return tuple((back @ np.asarray(vector)).tolist())

    def changed(value: object) -> object:
        if isinstance(value, wsn.MagneticField):
            return replace(value, field=seen(value.field))
        if not isinstance(value, wsn.ImuSample):
            return value
        orientation = tuple((Rotation.from_quat(value.orientation) * turn).as_quat().tolist())
        vectors = seen(value.acceleration), seen(value.angular_velocity)
        return wsn.ImuSample(value.t, *vectors, orientation)

    return tracked(
        f"mall-{name}",
        f"Mall, {title}",
        "wifi-mall",
        "pedestrian",
        change=lambda run: Run(list(map(changed, run.inputs)), run.truth),
        table="With less to go on",
    )


CASES = [
    _turned("upright", "the phone upright", 80, 0),
    _turned("pocket", "the phone top down, its screen forward", -90, 0),
    _turned("sideways", "the phone upright and sideways", 80, 90),
    _turned("askew", "the phone upright and 40° askew", 80, 40),
]
