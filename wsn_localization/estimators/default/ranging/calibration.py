"""What all targets' ranges have shown of the anchors, and which anchors are not where they were
said to be. It is kept up to date by adjusting the rounds of the last stays."""

from collections import OrderedDict, deque
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.anchor_health import AnchorHealth, Fault
from wsn_localization.estimators.default.ranging.adjustment import (
    Adjusted,
    Kit,
    Rounds,
    adjust,
    misfit,
)
from wsn_localization.estimators.default.ranging.diagnosis import (
    LEAST_MISTAKE,
    Finding,
    diagnose,
    swapped,
)
from wsn_localization.models.multilateration import lines_to, locate
from wsn_localization.site.range_map import RangeMap

# The window holds this many stays, and two more for each target, with the last rounds of each.
_STAYS, _ROUNDS_OF_A_STAY = 150, 5
# A fault is judged on this many stays. Each search that finds none doubles the wait for the next.
_WITNESSES = 24
_SUSPECT = LEAST_MISTAKE / 2
# It is renewed after every round at first, and in the end after every so many.
_SLOWEST = 5
_WARM_STEPS, _COLD_STEPS = 2, 8
# So many deviations are more than noise.
_WALL = 3.0
_SWAPPED = "they hang at each other's places, and are used so"


class Round(NamedTuple):
    """One target's last range to each anchor, brought to one instant."""

    target: str
    columns: Array
    ranges: Array
    deviations: Array
    point: Array


class Antenna(NamedTuple):
    """A target's own part of the calibration. `doubt` is the covariance that the calibration's
    error gives its position."""

    offset: float
    height: float
    height_deviation: float
    doubt: Array


class Calibration:
    """A range that is reported under column c comes from the anchor `identities[c]`."""

    def __init__(self, known: RangeMap, health: AnchorHealth) -> None:
        self._map, self._health, self._size = known, health, len(known.low)
        self.identities = np.arange(len(known.anchors))
        self.is_misplaced = np.zeros(len(known.anchors), bool)
        self.likely_places = known.places.copy()
        # How far apart, in metres, the explanations of a fault put a target, while none has won.
        self.dispute = 0.0
        self.kit = self._prior(0)
        self.antennas: dict[str, Antenna] = {}
        self._stays: OrderedDict[Hashable, deque[Round]] = OrderedDict()
        self._news, self._renewals, self._wait, self._pause = 0, 0, 0.0, 0.0
        self._has_stranger = False

    def add(self, spot: Hashable, seen: Round) -> None:
        """A stay is a target's time at one spot, so that waiting there outweighs no other."""
        stay = (seen.target, spot)
        self._wait -= 0.1 if stay in self._stays else 1.0
        self._stays.setdefault(stay, deque(maxlen=_ROUNDS_OF_A_STAY)).append(seen)
        self._stays.move_to_end(stay)
        self._news += 1
        self._has_stranger |= seen.target not in self.antennas
        while len(self._stays) > _STAYS + 2 * len(self.antennas):
            self._stays.popitem(last=False)

    @property
    def is_due(self) -> bool:
        enough = max(len(self.antennas), min(self._renewals // _SLOWEST, _SLOWEST), 1)
        return self._news >= (enough / 4 if self._has_stranger else enough)

    def renew(self) -> bool:
        """Says whether the calibration has leapt, so that tracks must begin anew."""
        self._news, self._renewals, self._has_stranger = 0, self._renewals + 1, False
        rounds, names = self._window()
        new = Antenna(0.0, self._map.height, 0.0, np.zeros(0))
        offsets, heights = np.array([self.antennas.get(name, new)[:2] for name in names]).T
        start = self.kit._replace(offsets=offsets, heights=heights)
        found = self._adjusted(rounds, start, _WARM_STEPS)
        is_time = self._wait <= 0
        if has_changed := self._examine(rounds, found):
            rounds = self._window()[0]
            found = self._afresh(len(names), rounds)
        elif is_time and self._wait > 0 and (better := self._without_walls(rounds, found)):
            has_changed, found = True, better
        for stay, points in zip(self._stays.values(), self._by_stay(found.points), strict=True):
            for seen, point in zip(stay, points, strict=True):
                seen.point[:] = point
        self.kit = kit = found.kit
        newest = dict(zip(rounds.targets.tolist(), found.doubts, strict=True))
        self.antennas = {
            name: Antenna(kit.offsets[k], kit.heights[k], found.height_deviations[k], newest[k])
            for k, name in enumerate(names)
        }
        return has_changed

    def _prior(self, targets: int) -> Kit:
        known = self._map
        kit = Kit(known.scale, known.bias, np.zeros(targets), np.full(targets, known.height))
        # Delays that the site has learned have only drifted since.
        return kit._replace(scatter=kit.scatter / 4) if known.learned.all() else kit

    def _window(self) -> tuple[Rounds, list[str]]:
        seen = [each for stay in self._stays.values() for each in stay]
        targets, *parts = zip(*seen, strict=True)
        columns, ranges, deviations, points = map(np.array, parts)
        names, numbers = np.unique(targets, return_inverse=True)
        counts = np.array([len(stay) for stay in self._stays.values()])
        weights, firsts = np.repeat(1 / counts, counts), np.zeros(len(seen), bool)
        firsts[np.cumsum(counts) - counts] = True
        rounds = Rounds(columns, ranges, deviations, weights, firsts, numbers, points)
        return rounds, names.tolist()

    def _by_stay(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(stay) for stay in self._stays.values()])[:-1])

    def _adjusted(self, rounds: Rounds, start: Kit, steps: int, plain: int = 0) -> Adjusted:
        known, prior = self._map, self._prior(len(start.offsets))
        # Ranges can't tell a height under the anchors from its mirror image above them, and level
        # with them they say nothing of it. So each search starts a little below.
        level = np.median(known.places[rounds.columns, 2])
        start = start._replace(
            heights=np.minimum(start.heights, max(level - 0.2, known.height - 0.2))
        )
        rounds = rounds.without(self.is_misplaced[rounds.columns])
        return adjust(rounds, known, prior, start, steps, plain)

    def _without_walls(self, rounds: Rounds, found: Adjusted) -> Adjusted | None:
        """Ranges that are all too long also fit a wrong place, with walls before some anchors,
        and no small step leads away from there. So the other explanation is tried by itself."""
        rounds = replace(rounds, points=found.points)
        if not (found.residuals > _WALL * rounds.deviations).any():
            return None
        rival = self._adjusted(
            rounds, found.kit._replace(spread=1.0), _COLD_STEPS, _COLD_STEPS // 2
        )
        costs = [misfit(rounds, each.residuals, 1.0).sum() + each.strain for each in (rival, found)]
        apart = np.linalg.norm(rival.points - found.points, axis=1)
        is_other = np.median(apart) > _WALL * np.median(rounds.deviations)
        is_clear = rival.kit.spread < _WALL / 2
        return rival if is_other and is_clear and costs[0] < costs[1] else None

    def _afresh(self, targets: int, rounds: Rounds) -> Adjusted:
        start = self._prior(targets)._replace(spread=3.0)
        ranges = start.corrected(rounds.without(self.is_misplaced[rounds.columns]))
        places, heights = self._map.places[rounds.columns], start.heights[rounds.targets]
        points = locate(places, ranges, start.spread * rounds.deviations, heights, self._size)[0]
        is_open = np.isfinite(ranges).sum(axis=1) <= self._size
        points[is_open] = rounds.points[is_open]
        return self._adjusted(replace(rounds, points=points), start, _COLD_STEPS)

    def _examine(self, rounds: Rounds, found: Adjusted) -> bool:
        """Says whether an anchor's fault was found, or has gone."""
        # What an anchor's delay has taken up may be part of the fault.
        distances = lines_to(found.points, self._map.places[rounds.columns])[0]
        misses = np.abs(found.kit._replace(delays=self._map.bias).corrected(rounds) - distances)
        scores = {}
        for anchor in np.unique(rounds.columns[-4 * _WITNESSES :]).tolist():
            own, links = np.nonzero((rounds.columns == anchor) & np.isfinite(misses))
            is_recent = np.cumsum(rounds.weights[own][::-1])[::-1] <= _WITNESSES
            own, sizes = own[is_recent], misses[own, links][is_recent]
            if not len(own):
                continue
            score = float(np.quantile(sizes, 0.8))
            if not self.is_misplaced[anchor]:
                # It may have been moved, so the rounds before it began to miss are left out.
                onset = np.append(0, np.cumsum(sizes[:-1] - _SUSPECT)).argmin()
                scores[anchor] = score, own[onset:]
            elif score < _SUSPECT and rounds.weights[own].sum() > _WITNESSES / 2:
                self._health.clear(Fault.MISPLACED, anchor)
                self.is_misplaced[anchor] = False
                return self._forget(anchor, keep=len(own))
        suspects = sorted(scores, key=lambda anchor: -scores[anchor][0])
        if not suspects or (score := scores[suspects[0]][0]) < _SUSPECT:
            self.dispute = self._wait = self._pause = 0.0
            return False
        chosen = scores[suspects[0]][1]
        rounds = rounds[chosen].without(self.is_misplaced[rounds.columns[chosen]])
        suspects = [a for a in suspects if a in rounds.columns[np.isfinite(rounds.ranges)]]
        if len(suspects) <= self._size + 1:
            # With one range to spare, a mistake is shared out among all of them.
            is_noise = score < _WALL * np.median(rounds.deviations)
            self.dispute = 0.0 if is_noise else len(suspects) * score
            return False
        if self._wait > 0:
            return False
        self._wait = self._pause = min(2 * self._pause + 0.5, _WITNESSES / 2 + len(self.antennas))
        people, numbers = np.unique(rounds.targets, return_inverse=True)
        rounds, solve = replace(rounds, targets=numbers), partial(self._afresh, len(people))
        finding = diagnose(rounds, np.array(suspects), self._map.places, solve, self._size)
        self.dispute = finding.dispute if finding else 0.0
        return finding is not None and not finding.dispute and self._act_on(finding, len(chosen))

    def _act_on(self, finding: Finding, witnesses: int) -> bool:
        self._wait = self._pause = 0
        if finding.place is not None:
            (anchor,) = finding.anchors
            self.is_misplaced[anchor], self.likely_places[anchor] = True, finding.place
            mistake = _mistake(self._map.places[anchor], finding.place)
            self._health.blame(Fault.MISPLACED, anchor, f"{mistake}, so it is set aside")
            return True
        self.identities = swapped(self.identities, *finding.anchors)
        for anchor in finding.anchors:
            self._forget(anchor, keep=witnesses)
        for stay in self._stays.values():
            for seen in stay:
                seen.columns[:] = swapped(seen.columns, *finding.anchors)
        wrong = np.flatnonzero(self.identities != np.arange(len(self.identities)))
        self._health.blame_only(Fault.SWAPPED, wrong.tolist(), _SWAPPED)
        return True

    def _forget(self, anchor: int, keep: int) -> bool:
        """Its ranges in all but the last rounds, since it may have been elsewhere then."""
        for seen in [each for stay in self._stays.values() for each in stay][:-keep]:
            seen.ranges[seen.columns == anchor] = np.nan
        return True


def _mistake(given: Array, found: Array) -> str:
    off = np.abs(found - given)
    if np.sort(off)[1] < max(0.15 * off.max(), LEAST_MISTAKE / 2):
        axis = off.argmax()
        return f"its {'xyz'[axis]} seems to be {found[axis]:.1f} m, not {given[axis]:.1f} m"
    is_crossed = np.abs(found[:2] - given[1::-1]).max() < LEAST_MISTAKE
    cause = "its x and y may be exchanged" if is_crossed else "it was moved or mistyped"
    return f"it seems to be near x = {found[0]:.1f} m, y = {found[1]:.1f} m: {cause}"
