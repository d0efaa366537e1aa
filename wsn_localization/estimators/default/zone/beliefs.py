"""Turns a track's masses m on sets of rooms into beliefs, and checks them against the newest scan.

The track already holds that scan, so the scan's probabilities p can only take certainty away. Their
conflict is the chance that the scan and the track's betting probabilities name different rooms.
Bayes' rule turns it into the chance d that the track is astray, which discounts m (Lv 2015, V.7):

    K = 1 - Σ_z bet(z) p(z),    d = ε / (ε + (1 - ε) (1 - K))
    bel(z) = (1 - d) m({z}),    pl(z) = (1 - d) Σ_{A ∋ z} m(A) + d
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array

# ε: the chance that a track is astray, before the scan is looked at.
_ASTRAY = 0.01
MOST_CANDIDATES = 8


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
    likely = np.argsort(-shares, axis=1, kind="stable")[:, :MOST_CANDIDATES]
    kept = np.take_along_axis(shares, likely, axis=1)
    kept /= kept.sum(axis=1, keepdims=True)
    first, second = np.triu_indices(likely.shape[1])
    masses = kept[:, first] * np.where(first == second, (1 + kept[:, first]) / 2, kept[:, second])
    return FocalSets(np.array([likely[:, first], likely[:, second]]), masses)


def combine(
    track: FocalSets,
    scans: Array,
    names: Sequence[str],
    lost: Array | bool = False,
    say: Array | float = 0.0,
) -> list[Beliefs]:
    """`scans` is (B, rooms + 1), with a row of ones where there is no scan to disagree with.

    A track lags at a door, since it counts each scan for little. So the scan has a `say` (B, 1) in
    the betting probabilities, as their exponent. A track that is `lost` (B, 1) still ranks its
    candidates, but nothing is believed of them.
    """
    size, width = scans.size, scans.shape[1]
    starts = np.arange(0, size, width)[:, None]
    first, second = track.rooms + starts
    is_pair = first != second
    alone = np.bincount(first.ravel(), (track.masses * ~is_pair).ravel(), size)
    shared = np.bincount(np.ravel([first, second]), np.ravel([track.masses * is_pair] * 2), size)
    betting = (alone + shared / 2).reshape(-1, width)
    conflicts = (betting * (1 - scans)).sum(axis=1, keepdims=True).clip(0.0, 1.0)
    doubt = np.where(lost, 1.0, np.minimum(_ASTRAY / (1 - (1 - _ASTRAY) * conflicts), 1.0))
    betting *= (scans + _ASTRAY) ** say
    betting /= betting.sum(axis=1, keepdims=True)
    # The scan ranks the rooms that the track does not reach.
    merit = np.where(betting > 0, 1 + betting, scans * (scans < 1).any(axis=1, keepdims=True))
    best = np.argsort(-merit[:, :-1], axis=1, kind="stable")[:, :MOST_CANDIDATES] + starts
    beliefs = (1 - doubt) * alone.take(best)
    plausible = np.minimum(beliefs + (1 - doubt) * shared.take(best) + doubt, 1.0)
    figures = np.stack([np.where(lost, 0.0, betting.take(best)), beliefs, plausible], 1).tolist()
    counts = np.count_nonzero(merit.take(best), axis=1).tolist()
    rows = zip((best - starts).tolist(), figures, counts, conflicts[:, 0].tolist(), strict=True)
    return [
        Beliefs(
            tuple([names[room] for room in rooms[:n]]), tuple(p[:n]), tuple(b[:n]), tuple(pl[:n]), k
        )
        for rooms, (p, b, pl), n, k in rows
    ]
