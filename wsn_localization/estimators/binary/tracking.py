"""Tracking from "approaching" and "receding" bits (Ickowicz and Le Cadre, 2.3).

    x_t = x_t-1 + lambda_t * v_t + theta_t * n_t    (10)

v is the direction of travel and n the direction across it. The longitudinal correction lambda
puts the target on the separating line (7), and the lateral one theta keeps its mean speed (9).
"""

from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.binary.parameters import BinaryParameters
from wsn_localization.estimators.binary.separation import Separation

# Noise in the direction looks like turning. A turn must be this many deviations to count in full.
_SURE_TURN = 4.0


@dataclass(frozen=True, eq=False)
class Track:
    """`state` is x, y and the mean speed m of (8). `sideways` sums the corrections of (11)."""

    state: Array
    covariance: Array
    sideways: Array
    line: Separation | None = None


def first_track(position: Array, covariance: Array, parameters: BinaryParameters) -> Track:
    full = np.diag([0.0, 0.0, parameters.speed**2])
    full[:2, :2] = covariance
    return Track(np.append(position, parameters.speed), full, np.zeros(2))


def advance(
    track: Track, line: Separation | None, elapsed: float, parameters: BinaryParameters
) -> Track:
    """The displacement of (10): at the mean speed, between the last direction and the new one."""
    lines = [known for known in (track.line, line) if known is not None]
    step, noise = np.eye(3), np.diag([0.0, 0.0, parameters.speed_change**2 * elapsed])
    reach = (track.state[2] ** 2 + track.covariance[2, 2]) * elapsed**2
    doubt = 1.0
    if lines:
        heading = np.mean([known.direction for known in lines], axis=0)
        step[:2, 2] = heading * elapsed
        turned = 1 - heading @ heading
        doubt = min(lines[-1].covariance[1, 1] + turned, 1.0) if line else 1.0
    noise[:2, :2] = doubt * reach * np.eye(2)
    covariance = step @ track.covariance @ step.T + noise
    return replace(track, state=step @ track.state, covariance=covariance, line=line)


def correct(track: Track, line: Separation, parameters: BinaryParameters) -> Track:
    """Shares the distance from the track to the line among the three corrections.

    That distance is lambda - m of (7) and (9). The publication divides it by the sine of the turn,
    which is zero on a straight path. Here each share is a Kalman gain, and the lateral one fades
    out with the turn.
    """
    position, covariance = track.state[:2], track.covariance
    along, across = np.append(line.direction, 0.0), np.append(line.across, 0.0)
    distance = line.direction @ (line.pivot - position)
    lever = np.array([1.0, -line.across @ (position - line.pivot)])
    variance = lever @ line.covariance @ lever
    variance += _SURE_TURN**2 * line.covariance[1, 1] * (across @ covariance @ across)
    shares = covariance @ along / (along @ covariance @ along + variance)

    longitudinal = (shares @ along) * along
    lateral = (shares @ across) * across
    # Moving the past track sideways, as (11) does, changes its length and so the mean speed.
    retroactive = np.array([0.0, 0.0, shares[2]])
    gain = np.sum([longitudinal, lateral, retroactive][: parameters.corrections], axis=0)

    state = track.state + gain * distance
    state[2] = max(state[2], 0.0)
    kept = np.eye(3) - np.outer(gain, along)
    covariance = kept @ covariance @ kept.T + variance * np.outer(gain, gain)
    sideways = track.sideways + (gain @ across) * distance * line.across
    return Track(state, covariance, sideways, line)
