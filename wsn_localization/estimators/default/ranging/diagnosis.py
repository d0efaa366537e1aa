"""Which mistake, if any, explains why the anchors disagree: a swap, or one in another place.

Each hypothesis is adjusted to the same rounds, with a calibration of its own, and their costs are
compared. Walls fit none of them, since what a wall adds changes from place to place.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.ranging.adjustment import Adjusted, Rounds, misfit
from wsn_localization.models.multilateration import cost, lines_to, locate

# A hypothesis must win by this many nats. Among those that do, one must lead by half as many.
_EVIDENCE = 16.0
# The most swaps that are adjusted, and the anchors that they may concern.
_TRIED, _CANDIDATES = 3, 8
# A smaller mistake, in metres, is left to the anchor's delay.
LEAST_MISTAKE = 0.5
# An echo comes from another place too, but only from one side: within this many radians.
_ECHO_ANGLE = 0.25
# Any ranges from fewer spots than this fit some other place.
_FEWEST_STAYS = 5


class Finding(NamedTuple):
    """Two swapped anchors, or one with its likely `place`. Where other mistakes explain the
    rounds as well, `dispute` is how many metres apart they put the target."""

    anchors: tuple[int, ...]
    place: Array | None = None
    dispute: float = 0.0


# Locates the rounds afresh, and adjusts a new calibration to them.
Solver = Callable[[Rounds], Adjusted]


def diagnose(
    rounds: Rounds, suspects: Array, places: Array, solve: Solver, size: int
) -> Finding | None:
    """`suspects` are the anchors of these rounds, the worst first."""
    suspects = suspects[:_CANDIDATES]
    sound = solve(rounds)
    trials = [
        (Finding(pair), solve(replace(rounds, columns=swapped(rounds.columns, *pair))))
        for pair in _likely_swaps(rounds, suspects, places, size)
    ]
    moved = suspects[: size + 2].tolist()
    trials += filter(None, (_elsewhere(rounds, each, places, solve) for each in moved))
    spread = min(adjusted.kit.spread for _, adjusted in trials)

    def total(adjusted: Adjusted) -> float:
        return float(misfit(rounds, adjusted.residuals, spread).sum()) + adjusted.strain

    trials.sort(key=lambda trial: total(trial[1]))
    (finding, best), loose = trials[0], max(spread, 1.0)
    needed = _EVIDENCE / _worth(rounds, best.residuals / spread)
    if total(sound) - total(best) < needed or not _fits(rounds, finding, best, loose):
        return None
    # A hypothesis that leaves the same anchors wrong is a second mistake, and no rival.
    rivals = [
        each
        for _, each in trials
        if total(each) - total(best) <= needed / 2 and _fits(rounds, finding, each, loose)
    ]
    if len(rivals) == 1:
        return finding
    apart = max(np.sqrt(np.mean((each.points - sound.points)[:, :size] ** 2)) for each in rivals)
    return finding._replace(dispute=max(float(apart), LEAST_MISTAKE))


def swapped(columns: Array, first: int, second: int) -> Array:
    return np.where(columns == first, second, np.where(columns == second, first, columns))


def _likely_swaps(
    rounds: Rounds, suspects: Array, places: Array, size: int
) -> list[tuple[int, ...]]:
    """Ranked on a few rounds with no calibration, so the tolerance is wide."""
    pairs = list(combinations(sorted(suspects.tolist()), 2))
    few = rounds[:: len(rounds.ranges) // 6 + 1]
    many = few[np.tile(np.arange(len(few.ranges)), len(pairs))]
    columns = np.vstack([swapped(few.columns, *pair) for pair in pairs])
    wide = LEAST_MISTAKE + 0.03 * np.fmax(many.ranges, 0.0)
    misses = locate(places[columns], many.ranges, wide, many.points[:, 2], size)[1]
    costs = cost(misses / wide).reshape(len(pairs), -1).sum(axis=1)
    return [pairs[k] for k in costs.argsort()[:_TRIED]]


def _elsewhere(
    rounds: Rounds, anchor: int, places: Array, solve: Solver
) -> tuple[Finding, Adjusted] | None:
    """The other anchors place the rounds, and those place this one."""
    own = (rounds.columns == anchor) & np.isfinite(rounds.ranges)
    if rounds.weights @ own.any(axis=1) < _FEWEST_STAYS:
        return None
    rest, given = solve(rounds.without(own)), places[anchor]
    points = rest.points[own.any(axis=1)]
    ranges = rest.kit.corrected(rounds)[own]
    deviations = rest.kit.spread * rounds.deviations[own]
    # Its height may be the mistake, and then it is likely to hang as high as the others.
    heights = np.array([given[2], np.median(places[rounds.columns, 2])])
    found, misses = locate(
        np.array([points] * 2), np.array([ranges] * 2), deviations[None], heights, 2
    )
    costs = cost(misses / deviations).sum(axis=1)
    best = int(costs[1] < costs[0] - _EVIDENCE / 2)
    distances, lines = lines_to(given, points)
    bearings = lines[:, 0] + 1j * lines[:, 1]
    is_one_sided = abs(np.mean(bearings / (np.abs(bearings) + 1e-9))) > np.cos(_ECHO_ANGLE)
    is_rough = np.median(deviations) > LEAST_MISTAKE / 2
    is_echo = (is_one_sided or is_rough) and np.quantile(
        (ranges - distances) / deviations, 0.2
    ) > -3
    if is_echo or np.linalg.norm(found[best] - given) < LEAST_MISTAKE:
        return None
    residuals = rest.residuals.copy()
    residuals[own] = misses[best]
    return Finding((anchor,), found[best]), rest._replace(residuals=residuals)


def _fits(rounds: Rounds, finding: Finding, adjusted: Adjusted, spread: float) -> bool:
    """Whether the blamed anchors become as good as sound ones."""
    z = np.abs(adjusted.residuals) / (spread * rounds.deviations)
    return all(
        np.quantile(z[(rounds.columns == anchor) & np.isfinite(z)], 0.7) < 2.0
        for anchor in finding.anchors
    )


def _worth(rounds: Rounds, residuals: Array) -> float:
    """Where a link's error has the correlation ρ from stay to stay, each counts (1-ρ) / (1+ρ)."""
    z = np.clip(np.nan_to_num(residuals / rounds.deviations), -1.5, 1.5)
    order = np.argsort(rounds.targets, kind="stable")
    earlier, later = order[:-1], order[1:]
    follows = (rounds.targets[earlier] == rounds.targets[later]) & (rounds.firsts[later])
    is_linked = (rounds.columns[earlier] == rounds.columns[later]) & (z[earlier] != 0)
    before, after = (z[each] * is_linked * follows[:, None] for each in (earlier, later))
    lasts = np.clip((before * after).sum() / ((after * after).sum() + z.shape[1]), 0.0, 0.6)
    return float((1 - lasts) / (1 + lasts))
