"""How far a map that was learned without positions is warped.

Where the true levels depart from path loss by δ, a target seems displaced by (JᵀJ)⁻¹ Jᵀ δ, with
J the gradient of path loss at its place. Unlabelled scans can't tell that part of δ from a move,
so learning leaves it in the map. They do reveal the rest of δ, which gives its size σ. Then

    warp² = mean over the visited ground of trace((JᵀJ / σ² + I / L²)⁻¹) / 2

where L, the anchors' spacing, bounds the warp in a direction that no anchor tells.
"""

from collections.abc import Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.learner import LearnedMap
from wsn_localization.estimators.dumont.propagation import path_loss_terms

# σ before any scan, in dB. It covers the unknown slope and gains as well as the shadowing.
_GUESSED_DEVIATION = 6.0
# After this many scans the guess and what was learned count equally.
_SETTLING_SCANS = 50
# Walls and the continuity of a walk undo the displacement, but for this share.
_REMAINING = 0.4
_LEAST_SLOPE = 10.0  # dB a decade
_NEAREST = 1.0  # metres, as in the map's own path loss


def warp_of(learned: LearnedMap, positions: Mapping[str, Array], scans: int) -> float:
    """In metres along one axis. `scans` counts all that the map has ever learned from."""
    model = learned.model
    used = np.array([name in positions for name in model.anchors])
    cells = np.ones(len(model.grid), bool)
    if learned.scans and (used & learned.heard).any():
        used, cells = used & learned.heard, learned.visited
    anchors = np.array([positions[name] for name in np.array(model.anchors)[used]])
    terms = path_loss_terms(model.grid, anchors)[:, :, cells].reshape(3, -1).T
    levels = model.means[used][:, cells].ravel()
    law = np.linalg.lstsq(terms, levels, rcond=None)[0]
    guessed = 1 / (1 + scans / _SETTLING_SCANS)
    seen = float(np.std(levels - terms @ law))
    deviation = guessed * _GUESSED_DEVIATION + (1 - guessed) * _REMAINING * seen

    away = model.grid.points[cells, None] - anchors[:, :2]
    squared = np.square(away).sum(axis=2, keepdims=True) + _NEAREST**2
    gradient = max(abs(law[1]), _LEAST_SLOPE) / np.log(10) * away / squared
    information = gradient.swapaxes(1, 2) @ gradient / deviation**2
    covariance = np.linalg.inv(information + np.eye(2) / _spacing(positions) ** 2)
    return float(np.sqrt(np.trace(covariance, axis1=1, axis2=2).mean() / 2))


def _spacing(positions: Mapping[str, Array]) -> float:
    """The usual distance from an anchor to the nearest one in another place."""
    from scipy.spatial import cKDTree

    points = np.unique([position[:2] for position in positions.values()], axis=0)
    return float(np.median(cKDTree(points).query(points, 2)[0][:, 1]))
