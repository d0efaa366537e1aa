"""Zones on a site with rooms only, where a filter over rooms takes the place of the pose."""

from collections.abc import Iterator, Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, ZoneEstimate
from wsn_localization.core.inputs import Tick
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.stage import Stamped, Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.anchor_health import AnchorHealth
from wsn_localization.estimators.default.silence import SilenceWatch
from wsn_localization.estimators.default.zone.beliefs import combine, sets_of_shares
from wsn_localization.estimators.default.zone.decisions import DecisionParameters
from wsn_localization.site.rooms.choice import RoomChoice
from wsn_localization.site.rooms.filter import RoomChain, RoomFilter
from wsn_localization.site.rooms.gaps import SurveyGaps
from wsn_localization.site.rooms.spots import Spots
from wsn_localization.site.site import Site


class RoomZoningStage:
    def __init__(
        self, site: Site, rule: DecisionParameters, silent_after: float, targets: TargetParameters
    ) -> None:
        self._site, self._rule, self._limits = site, rule, targets
        self._names, chain = (*site.zone_names, UNKNOWN_ZONE), RoomChain(Spots.of(site))
        self._targets = TargetTable(
            lambda: (RoomFilter(chain), RoomChoice(rule.least_mass, rule.switch_evidence)), targets
        )
        self._watch = SilenceWatch(rule.unknown_after, targets.limit)
        self._health = AnchorHealth(site.survey.anchors, silent_after)
        self._gaps = SurveyGaps(site, chain.spots)

    def process(self, values: Sequence[Stamped]) -> list[ZoneEstimate]:
        estimates: list[ZoneEstimate] = []
        for value in values:
            for each in [*(self._watch.ticks(value) if type(value) is Fix else ()), value]:
                if type(each) is Fix or (type(each) is Tick and each.target in self._targets):
                    estimates += self._follow(each, *self._targets.get(each.target, each.t))
        return estimates

    def status(self) -> Status:
        return Status(warnings=self._health.warnings() + self._gaps.warnings())

    def _follow(
        self, value: Stamped, track: RoomFilter, choice: RoomChoice
    ) -> Iterator[ZoneEstimate]:
        # A node's clock tells of a silence as it passes, so a replay must go through it too.
        for _ in track.waiting(min(value.t, track.heard_at + self._limits.forget_after)):
            before, estimate = choice.room, self._estimate(value.target, track, choice)
            yield from [estimate] if choice.room != before else ()
        if isinstance(value, Fix):
            said = dict(zip(value.zones, value.zone_masses, strict=False))
            shares = np.nan_to_num([said.get(name, 0.0) for name in self._names[:-1]]).clip(0, 1)
            shares = np.append(shares, max(1 - shares.sum(), 0.0))
            # That clock may be a little ahead of the readings.
            is_behind = 0 <= track.t - value.t <= self._limits.max_lag
            self._hear(track.t + STAMP_STEP if is_behind else value.t, value, shares, track)
            yield self._estimate(value.target, track, choice, shares)
        elif value.t > track.t:
            track.hear(value.t)
            yield self._estimate(value.target, track, choice)

    def _hear(self, t: float, fix: Fix, shares: Array, track: RoomFilter) -> None:
        if (scan := fix.scan) is None:
            track.believe(t, shares)
            return
        columns = np.array([self._site.anchor_columns.get(name, -1) for name in scan.anchors], int)
        known = (columns >= 0) & (np.abs(scan.rssi) <= -WEAKEST_RSSI)
        ages = np.full(len(known), np.inf) if fix.stale else scan.age
        dt = track.hear(t, columns[known], scan.rssi[known], None if ages is None else ages[known])
        dt = min(dt, self._rule.unknown_after)
        self._health.miss(track.dead_in_reach(), dt)
        self._health.hear(columns[known])
        self._gaps.note(track.rooms, track.turns.levels, dt)

    def _estimate(
        self, target: str, track: RoomFilter, choice: RoomChoice, newest: Array | None = None
    ) -> ZoneEstimate:
        rooms, silence = track.rooms, track.t - track.heard_at
        # Silence says nothing against a room in which no living receiver would hear the target.
        is_excused = silence < self._limits.forget_after / 2
        if silence > self._rule.unknown_after and not (is_excused and track.expects_silence()):
            choice.room = None
            choice.choose(track.t, np.eye(len(rooms))[-1])
            return ZoneEstimate(track.t, UNKNOWN_ZONE, target=target)
        zone = self._names[choice.choose(track.t, rooms)]
        scans = np.ones(len(rooms)) if newest is None else newest
        (found,) = combine(sets_of_shares(rooms[None]), scans[None], self._names)
        names, _, beliefs, plausible, conflict = found
        return ZoneEstimate(track.t, zone, names, beliefs, beliefs, plausible, conflict, target)
