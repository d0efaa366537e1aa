"""Combines a track's masses on sets of rooms with what the newest scans say, for many at once.

The scans are a consonant mass function with contour π, so a set A of rooms has the plausibility
Π(A) = max of π over A. The track already holds those scans, so they must not add certainty. Where
a set of the track meets a set of the scans, the track's set keeps the product of their masses.
Where they are disjoint, it goes to their union and counts as conflict:

    bel(z) = m({z}) π(z)
    pl(z) = Σ_{A ∋ z} m(A) + Σ_A m(A) max(π(z) - Π(A), 0)
    conflict = Σ_A m(A) (1 - Π(A))

docs/beliefs.md gives the reasons and the sources.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

# One less the discount rate (Lv 2015, V.7) of the track, and of scans that are new.
TRACK_RELIABILITY = 0.99
SCAN_RELIABILITY = 0.5
_MOST_CANDIDATES = 8
_MOST_PAIRED = 6
_NEGLIGIBLE = 1e-6


class FocalSets(NamedTuple):
    """Masses (B, N) that sum to one, on sets of one or two rooms, whose numbers are (2, B, N).

    The number after the last room's stands for "elsewhere".
    """

    rooms: Array
    masses: Array


class Beliefs(NamedTuple):
    """One target's candidate rooms, from the highest of the track's betting probabilities down."""

    names: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()
    beliefs: tuple[float, ...] = ()
    plausibilities: tuple[float, ...] = ()
    conflict: float = 0.0


def sets_of_shares(shares: Array) -> FocalSets:
    """For probabilities p (B, rooms + 1) with no geometry behind them.

        m({a, b}) = p(a) p(b),    m({a}) = p(a) (1 + p(a)) / 2

    Rooms that are confused with each other share mass, and the betting probabilities are p.
    """
    likely = np.argsort(-shares, axis=1, kind="stable")[:, :_MOST_PAIRED]
    kept = np.take_along_axis(shares, likely, axis=1)
    kept /= kept.sum(axis=1, keepdims=True)
    first, second = np.triu_indices(likely.shape[1])
    masses = kept[:, first] * np.where(first == second, (1 + kept[:, first]) / 2, kept[:, second])
    return FocalSets(np.array([likely[:, first], likely[:, second]]), masses)


def contour_of(shares: Array, reliability: Array | float) -> Array:
    """π(z) = 1 - r + r p(z) / max p: the relative likelihood of each room, discounted."""
    return np.asarray(1 - reliability + reliability * shares / shares.max(axis=1, keepdims=True))


def combine(
    track: FocalSets, reliability: Array | float, contour: Array, names: Sequence[str]
) -> list[Beliefs]:
    """`contour` is (B, rooms + 1). `reliability` is the track's, one number or (B, 1)."""
    size, width = contour.size, contour.shape[1]
    starts = np.arange(0, size, width)[:, None]
    first, second = track.rooms + starts
    masses = track.masses * reliability
    backing = np.maximum(contour.take(first), contour.take(second))
    conflicts = (masses * (1 - backing)).sum(axis=1)

    first, second, flat = first.ravel(), second.ravel(), masses.ravel()
    alone = np.bincount(first, flat * (first == second), size)
    twice = np.bincount(first, flat, size) + np.bincount(second, flat, size)
    # The scans rank the rooms that the track does not reach.
    merit = twice.reshape(-1, width) + 1e-4 * contour
    best = np.argsort(-merit[:, :-1], axis=1, kind="stable")[:, :_MOST_CANDIDATES] + starts
    alone, twice, own = alone.take(best), twice.take(best), contour.take(best)
    gained = (np.maximum(own[:, :, None] - backing[:, None], 0) @ masses[:, :, None])[..., 0]
    plausible = twice - alone + gained
    counts = (plausible > _NEGLIGIBLE).sum(axis=1)
    plausible = np.minimum(plausible + (1 - reliability), 1.0)

    figures = np.array([twice / 2, alone * own, plausible]).transpose(1, 0, 2).tolist()
    rows = zip((best - starts).tolist(), figures, counts.tolist(), conflicts.tolist(), strict=True)
    return [
        Beliefs(
            tuple([names[room] for room in rooms[:n]]), tuple(p[:n]), tuple(b[:n]), tuple(pl[:n]), k
        )
        for rooms, (p, b, pl), n, k in rows
    ]
