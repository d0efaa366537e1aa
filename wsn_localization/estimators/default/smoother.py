"""The two-filter smoother (Fraser and Potter, 1969): the same filter runs forwards and backwards.

What the readings before and after an instant say of it is nearly independent, so

    P = (P_f⁻¹ + P_b⁻¹)⁻¹,    x = P (P_f⁻¹ x_f + P_b⁻¹ x_b).

Each pass visits each input once, so time and memory grow linearly with the recording.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.estimates import Fix, LevelField, Motion, Pose
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.per_target import time_order
from wsn_localization.core.stage import Stamped, WiredStage


def smooth(forward: WiredStage, backward: WiredStage, values: Sequence[Stamped]) -> list[Pose]:
    """The poses of the forward pass, each improved by what came after it.

    Both stages are new fusion stages, and `values` are their inputs in time order.
    """
    mirrored = [_mirrored(value) for value in values[::-1] if not isinstance(value, Start | Tick)]
    ours = _tracks(forward.process(values))
    theirs = _tracks(backward.process(sorted(mirrored, key=time_order)))
    return [pose for target, poses in ours.items() for pose in _joined(poses, theirs[target][::-1])]


def _tracks(outputs: Iterable[Stamped]) -> defaultdict[str, list[Pose]]:
    tracks = defaultdict(list)
    for output in outputs:
        if isinstance(output, Pose):
            tracks[output.target].append(output)
    return tracks


def _mirrored(value: Stamped) -> Stamped:
    """The input that a target would give if it went its way backwards, at the time -t."""
    if isinstance(value, Motion):
        # For an IMU, x = x' - v' T + (Δv T - d), and -v = -v' + Δv.
        return replace(
            value,
            t=value.duration - value.t,
            displacement=value.velocity_change * value.duration - value.displacement,
            yaw=value.yaw - value.yaw_change,
            yaw_change=-value.yaw_change,
        )
    if isinstance(value, Fix):
        return replace(value, t=value.age - value.t, age=0.0)
    if isinstance(value, LevelField):
        return replace(value, t=value.duration - value.t)
    return replace(value, t=-value.t)  # type: ignore[type-var]  # every value is a dataclass


def _joined(forward: list[Pose], backward: list[Pose]) -> list[Pose]:
    """Both lists run forwards in time. The backward pass begins a little before the end."""
    stamps = np.array([-pose.t for pose in backward])
    if len(stamps) < 2:
        return forward
    times = np.array([pose.t for pose in forward])
    later = np.clip(stamps.searchsorted(times), 1, len(stamps) - 1)
    share = np.clip((times - stamps[later - 1]) / (stamps[later] - stamps[later - 1]), 0, 1)

    def between(rows: Array) -> Array:
        weight = share.reshape(-1, *[1] * (rows.ndim - 1))
        return np.asarray(rows[later - 1] + weight * (rows[later] - rows[later - 1]))

    ahead = np.array([pose.position for pose in forward])
    before = np.array([pose.covariance for pose in forward])
    apart = between(np.array([pose.position for pose in backward])) - ahead
    after = between(np.array([pose.covariance for pose in backward]))
    precision = np.linalg.inv(before + after)
    gain = before @ precision
    # Passes that disagree by more than their covariances allow were too sure.
    discord = (apart[:, None] @ precision @ apart[..., None]) / apart.shape[1]
    covariances = (before - gain @ before) * np.maximum(discord, 1.0)
    covariances = (covariances + covariances.swapaxes(1, 2)) / 2
    positions = ahead + (gain @ apart[..., None])[..., 0]
    leaning = np.trace(gain, axis1=1, axis2=2) / apart.shape[1]
    columns = (forward, later.tolist(), positions, covariances, leaning.tolist())
    return [
        pose if pose.t > stamps[-1] else _merged(pose, backward[index], *rest)
        for pose, index, *rest in zip(*columns, strict=True)
    ]


def _merged(ours: Pose, theirs: Pose, position: Array, covariance: Array, leaning: float) -> Pose:
    """`leaning` is the share of the position that comes from the backward pass."""
    pose = replace(ours, position=position, covariance=covariance, lost=ours.lost and theirs.lost)
    if leaning > 0.5 and theirs.floor is not None:
        pose.floor = theirs.floor
    if ours.velocity is not None and theirs.velocity is not None:
        pose.velocity = (1 - leaning) * ours.velocity - leaning * theirs.velocity
    if theirs.yaw is not None and theirs.yaw_variance is not None:
        if ours.yaw is None or ours.yaw_variance is None:
            pose.yaw, pose.yaw_variance = theirs.yaw, theirs.yaw_variance
        else:
            gain = ours.yaw_variance / (ours.yaw_variance + theirs.yaw_variance + 1e-12)
            pose.yaw = float(wrap_angle(ours.yaw + gain * wrap_angle(theirs.yaw - ours.yaw)))
            pose.yaw_variance = (1 - gain) * ours.yaw_variance
    return pose
