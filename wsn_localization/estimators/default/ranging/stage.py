"""Stands before the fusion stage, and takes every target's ranges.

A target that has nothing else gets its pose from the bank. For any other, the ranges go on to its
own filter, calibrated and with the sizes of their errors. All that is learned here depends on the
ranges alone, so a filter that rewinds for a late input finds them as they were.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import cast

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import waves
from wsn_localization.core.estimates import Fix, Hypotheses, Pose
from wsn_localization.core.inputs import Ranges, Tick
from wsn_localization.core.per_target import STAMP_STEP
from wsn_localization.core.stage import Stage, Stamped, Status, Swap, site_swap
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.anchor_health import AnchorHealth, Fault
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.ranging.bank import RangeBank, Weighed
from wsn_localization.estimators.default.ranging.links import MOST_LINKS
from wsn_localization.estimators.default.ranging.lookout import LOST
from wsn_localization.estimators.default.sensors.ranges import CalibratedRanges
from wsn_localization.estimators.default.silence import SilenceWatch
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.site.ground import Ground
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

_TAGS_AT_ONCE = 256
_FROZEN = "they repeat one range, and are set aside"


@dataclass(slots=True)
class _Target:
    has_filter: bool = False
    # Its row in the bank, while its poses come from there.
    row: int | None = None
    is_silent: bool = False
    published: float = -np.inf


class RangingStage:
    def __init__(
        self,
        stage: Stage[Stamped, Pose | Hypotheses],
        site: Site,
        known: RangeMap,
        parameters: FusionParameters,
        lost_after: float,
        silent_after: float,
        targets: TargetParameters,
    ) -> None:
        self._fusion, self._map, self._lost_after = stage, known, lost_after
        self._size = len(known.low)
        self._health = AnchorHealth(known.anchors.tolist(), silent_after)
        self.bank = RangeBank(known, Ground(site), parameters, targets, self._health)
        self._targets = TargetTable(_Target, targets)
        self._watch = SilenceWatch(lost_after, targets.limit)
        # Particles make more of walls and of a map of the ranges, and the robot can afford them.
        self._robot_has_filter = bool(site.free_space or site.floor_maps or known.residual.size)
        self._tags_have_filters = parameters.tag_filter == "particles"
        self._until_check = 1
        # The robot's last ranges, with which a filter of its own can begin at once.
        self._prelude: deque[CalibratedRanges] = deque(maxlen=MOST_LINKS)

    def process(self, values: Sequence[Stamped]) -> list[Pose | Hypotheses]:
        if not len(self.bank.table) and all(type(value) is Fix for value in values):
            # Most sites that know their anchors never get a range, and their tags are many.
            return list(self._fusion.process(values))
        outputs: list[Pose | Hypotheses] = []
        for kind, group in groupby(self._with_ticks(values), type):
            if kind is not Ranges:
                outputs += self._pass_on(list(group))
                continue
            for wave in waves(cast("Iterator[Ranges]", group), _TAGS_AT_ONCE):
                # Counted in values, so that the result does not depend on the batches.
                while wave:
                    part, wave = wave[: self._until_check], wave[self._until_check :]
                    outputs += self._take(part)
        return outputs

    def status(self) -> Status:
        table, inner, calibration = self.bank.table, self._fusion.status(), self.bank.calibration
        rows = table.in_use()
        names = np.argsort(calibration.identities)
        frozen = table["columns"][rows][table["is frozen"][rows] & self.bank.links.are_fresh(rows)]
        self._health.blame_only(Fault.FROZEN, names[frozen].tolist(), _FROZEN)
        warnings = self._health.warnings()
        if calibration.dispute:
            warnings.append(
                "the anchors' positions disagree with the ranges, and too few anchors remain to "
                "tell which is wrong; check their ids, their coordinates and the line of sight"
            )
        heard = np.unique(self.bank.links.are_usable(rows).sum(axis=1))
        warnings += [
            f"ranges come from {count} of the site's anchors; a fix needs {self._size + 1}"
            for count in heard[(heard > 0) & (heard <= self._size)].tolist()
        ]
        banked = [each.row for each in self._targets.states() if each.row is not None]
        facts = self._facts(rows)
        if banked:
            lost = int(self._are_lost(np.array(banked), table["t"][banked]).sum())
            warnings += [f"{lost} lost"] if lost else []
            state = "lost" if lost or inner.facts.get("state") == "lost" else "tracking"
            facts |= {"targets": str(len(self._targets)), "state": state}
        return inner.merged(Status(warnings=warnings, facts=facts))

    def set_antenna(self, kind: type, place: tuple[float, float]) -> None:
        if setter := getattr(self._fusion, "set_antenna", None):
            setter(CalibratedRanges if kind is Ranges else kind, place)

    def swap_to(self, site: Site) -> Swap | None:
        return site_swap(self._fusion, site)

    def _facts(self, rows: Array) -> dict[str, str]:
        calibration = self.bank.calibration
        if not calibration.antennas:
            return {}
        facts = {"ranges too long by (%)": f"{100 * calibration.kit.scale:.1f}"}
        if len(rows) == len(calibration.antennas) == 1:
            (antenna,) = calibration.antennas.values()
            facts["range offset (m)"] = f"{antenna.offset:.2f}"
            facts["range noise factor"] = f"{self.bank.table['noise'][rows[0], 0]:.1f}"
            if self._size == 2:
                facts["antenna's z (m)"] = f"{antenna.height:.2f} ± {antenna.height_deviation:.2f}"
        return facts

    def _with_ticks(self, values: Sequence[Stamped]) -> Iterator[Stamped]:
        """With a tick for each of the bank's targets that has fallen silent meanwhile."""
        for value in values:
            for tick in () if type(value) is Tick else self._watch.ticks(value):
                if (own := self._targets.peek(tick.target)) and own.row is not None:
                    yield tick
            yield value

    def _pass_on(self, values: list[Stamped]) -> list[Pose | Hypotheses]:
        outputs: list[Pose | Hypotheses] = []
        passed: list[Stamped] = []
        for value in values:
            if type(value) is Tick:
                own = self._targets.peek(value.target)
                if own and own.row is not None:
                    outputs += self._on_tick(value, own)
                    continue
            else:
                own = self._targets.get(value.target, value.t)
                own.has_filter, own.row = True, None
                if not value.target and self._prelude:
                    self._fusion.process(list(self._prelude))
                    self._prelude.clear()
            passed.append(value)
        return [*outputs, *self._fusion.process(passed)]

    def _take(self, values: list[Ranges]) -> list[Pose | Hypotheses]:
        weighed, banked, passed = self.bank.update(values), [], []
        for k, value in enumerate(values):
            own = self._targets.get(value.target, value.t)
            by_choice = self._tags_have_filters if value.target else self._robot_has_filter
            if own.has_filter or by_choice:
                passed.append(self._calibrated(value, weighed, k))
            else:
                own.row, own.is_silent = int(weighed.rows[k]), False
                if not value.target:
                    self._prelude.append(self._calibrated(value, weighed, k))
                banked.append((k, value, own))
        table = self.bank.table
        is_tracked = table["is tracked"][weighed.rows].tolist()
        banked = [each for each in banked if is_tracked[each[0]]]
        rows = weighed.rows[[k for k, _, _ in banked]]
        belief = Gaussian(table["state"][rows], table["covariance"][rows])
        poses = self._poses(rows, belief, [each[1:] for each in banked]) if banked else []
        self._until_check -= len(values)
        if not self._until_check:
            self._until_check = max(4 * len(table) - 4, 1)
            if self.bank.calibration.is_due:
                self.bank.recalibrate()
        return [*poses, *(self._fusion.process(passed) if passed else ())]

    def _on_tick(self, tick: Tick, own: _Target) -> list[Pose]:
        """The robot has a pose at every tick. A tag's last word is that it is lost."""
        table, row = self.bank.table, self.bank.table.row_of(tick.target)
        if row is None or own.is_silent or not table["is tracked"][row]:
            return []
        silence = tick.t - table["t"][row]
        if silence <= (self._lost_after if tick.target else 0.0):
            return []
        own.is_silent, rows = bool(tick.target), np.array([row])
        table["speed"][row] = max(table["speed"][row], self.bank.usual_speed)
        return self._poses(rows, self.bank.predicted(rows, np.array([silence])), [(tick, own)])

    def _poses(
        self, rows: Array, belief: Gaussian, causes: Sequence[tuple[Stamped, _Target]]
    ) -> list[Pose]:
        size, table = self._size, self.bank.table
        spreads = self.bank.spreads(rows, belief.covariance) + table["doubt"][rows]
        spreads += self._misplacement() * np.eye(size)
        lost = self._are_lost(rows, np.array([value.t for value, _ in causes])).tolist()
        floors = table["floor"][rows].tolist() if self._map.floors.size else [None] * len(rows)
        poses = []
        for (value, own), state, spread, floor, is_lost in zip(
            causes, belief.mean, spreads, floors, lost, strict=True
        ):
            follows = 0 <= own.published - value.t <= self._lost_after
            own.published = t = own.published + STAMP_STEP if follows else value.t
            position, velocity = state[:size], state[size : 2 * size]
            poses.append(
                Pose(t, position, spread, value.target, None, None, velocity, floor, is_lost)
            )
        return poses

    def _are_lost(self, rows: Array, times: Array) -> Array:
        table = self.bank.table
        is_unplaced = times - table["placed"][rows] > self._lost_after
        return np.asarray(is_unplaced | (table["surprise"][rows] > LOST / 2))

    def _misplacement(self) -> float:
        """The variance along one axis of where the anchors, as a whole, put any target."""
        return self._map.warp**2 + self.bank.calibration.dispute**2

    def _calibrated(self, value: Ranges, weighed: Weighed, k: int) -> CalibratedRanges:
        table, size, rows = self.bank.table, self._size, weighed.rows[k : k + 1]
        (row,), track = rows, None
        if table["is tracked"][row] and table["placed"][row] == value.t:
            spread = self.bank.spreads(rows, table["covariance"][rows])[0]
            track = Gaussian(table["state"][row, :size].copy(), spread)
        return CalibratedRanges(
            value.t,
            value.target,
            table["columns"][row].copy(),
            weighed.ranges[k],
            weighed.lasting[k],
            weighed.white[k],
            weighed.knee[k],
            float(table["height"][row]),
            int(table["floor"][row]) if self._map.floors.size else None,
            track,
            float(np.sqrt(table["doubt"][row].trace() / size + self._misplacement())),
        )
