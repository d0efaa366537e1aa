"""The line between the sensors that a target nears and those that it leaves (Ickowicz, 2.2).

A target at x with velocity v nears the sensor at s exactly when <s - x, v> > 0. So a line through
x separates the two kinds, and a support vector machine (SVM) finds it: minimise |w|² subject to
y_i * (<w, s_i> + b) >= 1 - slack_i (5, 6), where y_i is 1 for "approaching" and -1 otherwise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from wsn_localization.core.arrays import Array

# The SVM's C, for coordinates scaled to a unit spread: soft to find wrong bits, then hard.
_SOFT, _HARD = 1.0, 1e4
_BIAS = 10.0  # a constant feature this large leaves b all but free
_TURNS = np.pi * np.linspace(-1, 1, 121) ** 3  # angles tried about the SVM's, densest near it


@dataclass(frozen=True, eq=False)
class Separation:
    """The target moves along `direction`, and is on the line across it through `pivot`.

    `covariance` is that of the line's shift at the pivot and of its angle.
    """

    direction: Array
    pivot: Array
    covariance: Array

    @property
    def across(self) -> Array:
        return np.array([-self.direction[1], self.direction[0]])


def separate(sensors: Array, approaching: Array) -> Separation | None:
    """None where all sensors agree, which leaves the line anywhere outside them."""
    centre = sensors.mean(axis=0)
    centred, signs = sensors - centre, np.where(approaching, 1.0, -1.0)
    if approaching.all() or not approaching.any() or not centred.any():
        return None
    scaled = centred / centred.std()
    angle = _svm_angle(scaled, signs, _SOFT)
    # Wrong bits pull on a soft margin, so those that the best line near it rejects are left out.
    cuts, widths, wrong = _cuts(centred, signs, angle + _TURNS)
    turn, gap = np.unravel_index(np.where(wrong == wrong.min(), widths, -1).argmax(), cuts.shape)
    right = signs * (centred @ _unit(angle + _TURNS[turn]) - cuts[turn, gap]) > 0
    if len(set(signs[right].tolist())) == 2:
        angle = _svm_angle(scaled[right], signs[right], _HARD)

    # Every line is weighed by the bits that it would make wrong, to see how sure this one is.
    cuts, widths, wrong = _cuts(centred, signs, angle + _TURNS)
    own = len(_TURNS) // 2
    offset = cuts[own, np.lexsort((-widths[own], wrong[own]))[0]]  # vs_moy of (7)
    rate = min((wrong.min() + 0.5) / max(len(sensors) - 3, 1), 0.45)
    weights = widths * np.gradient(_TURNS)[:, None] * (rate / (1 - rate)) ** (wrong - wrong.min())
    weights /= weights.sum()
    turns = np.broadcast_to(_TURNS[:, None], cuts.shape)
    misses = np.stack([cuts - offset * np.cos(turns), turns]).reshape(2, -1)
    covariance = (misses * weights.ravel()) @ misses.T
    covariance[0, 0] += (weights * widths**2).sum() / 12
    return Separation(_unit(angle), centre + offset * _unit(angle), covariance)


def _svm_angle(points: Array, signs: Array, penalty: float) -> float:
    """The direction of w in (5), with the slack of (6) squared in the cost.

    That is a least-distance problem, whose dual is a non-negative least squares.
    """
    support = np.vstack([points.T, np.full(len(points), _BIAS)]) * signs
    system = np.vstack([support, np.eye(len(points)) / np.sqrt(penalty), np.ones(len(points))])
    goal = np.append(np.zeros(len(system) - 1), 1.0)
    normal = support @ nnls(system, goal, maxiter=100 * len(points))[0]
    return float(np.arctan2(normal[1], normal[0]))


def _cuts(centred: Array, signs: Array, angles: Array) -> tuple[Array, Array, Array]:
    """For each angle and each gap between sensors: its middle, its width and the wrong bits."""
    along = _unit(angles).T @ centred.T
    order = np.argsort(along, axis=1)
    along = np.take_along_axis(along, order, axis=1)
    widths = np.diff(along, axis=1)
    wrong = (signs < 0).sum() + np.cumsum(signs[order], axis=1)[:, :-1]
    # No line passes between sensors that are level with each other.
    return along[:, :-1] + widths / 2, widths, np.where(widths > 1e-9, wrong, len(signs))


def _unit(angle: Array | float) -> Array:
    return np.array([np.cos(angle), np.sin(angle)])
