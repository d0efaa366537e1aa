"""The prior on the radio map (Dumont, 2.2), and the M step that it leads to (section 3).

    F(x) = c + d * log10 |x - anchor| + w * walls(x) + delta(x)

delta is a Gaussian field with covariance deviation² * exp(-distance² / 2 length²). The loss w in
each wall is our addition. The law is that of models/path_loss.py, but its fit is not used here:
the publication estimates c and d together with delta, and a first map has no readings to fit.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.grid import Grid
from wsn_localization.estimators.dumont.parameters import LearnParameters
from wsn_localization.models.path_loss import decades

# For the level (dB), the slope (dB a decade) and the loss in a wall (dB): the value expected,
# the standard deviation of the site's value about that, and of one anchor's about the site's.
_EXPECTED = np.array([-50.0, -20.0, -1.0])
_SITE_SPREAD = np.array([10.0, 5.0, 2.0])
_ANCHOR_SPREAD = np.array([2.0, 1.0, 0.3])
_SITE_DRIFT = np.array([5.0, 1.0, 0.3])  # in place of the site's spread, once there is a map
_CARRIED_AT = 1.0  # metres above the floor
_NEAREST = 1.0  # metres; closer than this, antennas matter more than distance
_PRIOR_READINGS = 20.0  # how strongly each anchor's noise leans on that of all
_LEAST_NOISE = 0.3
_SOLVER_STEPS = 500


def expected_sums(beliefs: Array, rssi: Array, weights: Array) -> Array:
    """The additive statistic S: expected sums of 1, RSSI and RSSI², (3, anchors, cells)."""
    heard, levels = np.isfinite(rssi), np.nan_to_num(rssi).astype(float)
    powers = np.stack([heard, levels, levels**2]) * weights[:, None]
    return np.asarray(powers.transpose(0, 2, 1) @ beliefs)


def path_loss_terms(grid: Grid, anchors: Array) -> Array:
    """What the level, the slope and the wall loss multiply, (3, anchors, cells).

    `anchors` is (anchors, 3). One with no position has only a level.
    """
    terms = np.zeros((3, len(anchors), len(grid)))
    terms[0] = 1.0
    for row in np.flatnonzero(np.isfinite(anchors[:, 0])):
        place, height = anchors[row, :2], np.nan_to_num(anchors[row, 2] - _CARRIED_AT)
        squared = ((grid.points - place) ** 2).sum(axis=1) + max(height**2, _NEAREST**2)
        terms[1, row] = decades(squared)
        terms[2, row] = grid.obstacles(place, np.arange(len(grid)))
    return terms


def path_loss(terms: Array, examples: Array, means: Array) -> Array:
    """For every anchor, the path loss that fits the `examples` rows of `means`.

    With no examples it is that of a common radio.
    """
    return fitted_path_loss(
        terms, terms[:, examples].reshape(len(terms), -1), means[examples].ravel()
    )


def fitted_path_loss(terms: Array, design: Array, levels: Array, noise: float = 1.0) -> Array:
    """The same from `levels`, each with its column of terms in `design` and this noise in dB."""
    misfit = levels - _EXPECTED @ design
    prior = np.diag((noise / _SITE_SPREAD) ** 2)
    change = np.linalg.solve(design @ design.T + prior, design @ misfit)
    return np.tensordot(_EXPECTED + change, terms, 1)


class MapPrior:
    """Maps are `means`, plus a change of the path loss, plus the Gaussian field delta."""

    def __init__(
        self, grid: Grid, means: Array, terms: Array, parameters: LearnParameters, guessed: bool
    ) -> None:
        self._grid, self.means, self._parameters = grid, means, parameters
        self._site_spread = _SITE_SPREAD if guessed else _SITE_DRIFT
        self._terms = terms.copy()
        # About its mean, a change of slope is not also a change of level.
        self._terms[1:] -= terms[1:].mean(axis=2, keepdims=True)

    def most_likely(self, sums: Array, noise: Array) -> tuple[Array, Array]:
        """The map that maximises <S, f> + log prior at this noise, then the noise for that map."""
        count, total, squares = sums
        # However long a target waits in a cell, it sees one draw of the fading there.
        scale = noise[:, None] ** 2 + count * self._parameters.fading**2
        root = np.sqrt(count / scale)
        residual = (total - count * self.means) / np.sqrt(np.maximum(count * scale, 1e-200))

        # Gaussian-process regression, (I + R K R) z = R (y - m), without ever forming K.
        def apply(flat: Array) -> Array:
            return np.asarray(flat + (root * self._covary(root * flat.reshape(root.shape))).ravel())

        system = LinearOperator((root.size, root.size), apply, dtype=float)
        solution, _ = cg(system, residual.ravel(), atol=1e-3, maxiter=_SOLVER_STEPS)
        means = self.means + self._covary(root * solution.reshape(root.shape))

        errors = (squares - 2 * total * means + count * means**2).sum(axis=1)
        readings = count.sum(axis=1)
        pooled = errors.sum() / readings.sum()
        variance = (errors + _PRIOR_READINGS * pooled) / (readings + _PRIOR_READINGS)
        return means, np.sqrt(np.maximum(variance, _LEAST_NOISE**2))

    def _covary(self, values: Array) -> Array:
        """The prior covariance K, over all anchors and cells, times `values`."""
        loads = np.einsum("fac,ac->fa", self._terms, values)
        gains = _ANCHOR_SPREAD[:, None] ** 2 * loads
        gains += self._site_spread[:, None] ** 2 * loads.sum(axis=1, keepdims=True)
        field = self._grid.correlate(values, self._parameters.field_length)
        path_loss = np.einsum("fac,fa->ac", self._terms, gains)
        return np.asarray(path_loss + self._parameters.field_deviation**2 * field)
