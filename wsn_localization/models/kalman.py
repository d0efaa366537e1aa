"""Linear-Gaussian steps on batches of states whose first entries are the position."""

from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array


class Wander(NamedTuple):
    reach: Array
    decay: Array
    xx: Array
    xv: Array
    vv: Array


def wander_model(dt: Array | float, speed: Array | float, velocity_time: Array | float) -> Wander:
    """A velocity that decays towards zero and is stirred by noise (Ornstein-Uhlenbeck).

    Over dt: x' = x + reach * v, v' = decay * v, and the noise's xx, xv and vv on each axis.
    """
    ratio = dt / velocity_time
    lost = -np.expm1(-ratio)
    variance = speed * speed
    return Wander(
        velocity_time * lost,
        1 - lost,
        variance * velocity_time**2 * np.maximum(2 * (ratio - lost) - lost * lost, 0.0),
        variance * velocity_time * lost * lost,
        variance * lost * (2 - lost),
    )


def predict_wander(
    state: Array, covariance: Array, dt: Array, speed: Array | float, velocity_time: float
) -> tuple[Array, Array]:
    """For states (B, 2D) of position and velocity."""
    reach, decay, xx, xv, vv = wander_model(dt, speed, velocity_time)
    size = state.shape[1]
    x, v = np.arange(size // 2), np.arange(size // 2, size)
    transition, noise = np.zeros((2, len(state), size, size))
    transition[:, x, x] = 1.0
    transition[:, x, v], transition[:, v, v] = reach[:, None], decay[:, None]
    noise[:, x, x], noise[:, v, v] = xx[:, None], vv[:, None]
    noise[:, x, v] = noise[:, v, x] = xv[:, None]
    # x = F x, P = F P Fᵀ + Q
    return (
        (transition @ state[..., None])[..., 0],
        transition @ covariance @ transition.swapaxes(1, 2) + noise,
    )


def condition(state: Array, covariance: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
    """The Kalman update, given the posterior of the position, on which alone a fix depends."""
    size = mean.shape[-1]
    prior = covariance[..., :size, :size] + 1e-8 * np.eye(size)
    # G = P[:, x] P[x, x]⁻¹, x += G (mean - x[x]), P += G (spread - P[x, x]) Gᵀ
    gain = covariance[..., :size] @ np.linalg.inv(prior)
    state = state + (gain @ (mean - state[..., :size])[..., None])[..., 0]
    covariance = covariance + gain @ (spread - prior) @ gain.swapaxes(-1, -2)
    return state, (covariance + covariance.swapaxes(-1, -2)) / 2
