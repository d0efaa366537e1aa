"""The default fusion stage: particles for targets that deserve them, one bank for the tags."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import cast

from wsn_localization.core.batches import waves
from wsn_localization.core.estimates import Fix, Hypotheses, Pose
from wsn_localization.core.inputs import Tick
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.stage import Stamped, Status, Swap
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.filter.context import Context
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.filter.tag_bank import TagBank
from wsn_localization.estimators.default.filter.tracker import FusionTracker
from wsn_localization.estimators.default.sensors.measurement import Sensors
from wsn_localization.estimators.default.sensors.radio import RadioSensor
from wsn_localization.estimators.default.silence import SilenceWatch
from wsn_localization.site.gait import Gait
from wsn_localization.site.ground import Ground
from wsn_localization.site.site import Site

_TAGS_AT_ONCE = 256


class FusionStage:
    """A named target leaves the bank for a tracker of its own with its first input of any other
    kind than a fix. `sensors` holds the model of each kind of measurement that the site has."""

    def __init__(
        self,
        site: Site,
        sensors: Sensors,
        parameters: FusionParameters,
        lost_after: float,
        targets: TargetParameters,
    ) -> None:
        context = Context(site.dimensions, Ground(site), Gait.of(site), parameters, lost_after)
        self._antennas = context.antennas
        self._trackers = PerTarget(lambda: FusionTracker(context, sensors), targets)
        radio = sensors.get(Fix)
        self._radio = radio if isinstance(radio, RadioSensor) else None
        uses_bank = parameters.tag_filter == "kalman"
        self._bank = TagBank(context, self._radio, targets) if self._radio and uses_bank else None
        self._watch = SilenceWatch(lost_after, targets.limit)
        self._drops: Counter[str] = Counter()

    def process(self, values: Sequence[Stamped]) -> list[Pose | Hypotheses]:
        outputs: list[Pose | Hypotheses] = []
        for kind, group in groupby(self._usable(values), self._banked_kind):
            if self._bank is None or kind is None:
                for value in group:
                    outputs += self._trackers.process([value])
            elif kind is Fix:
                for wave in waves(cast("Iterator[Fix]", group), _TAGS_AT_ONCE):
                    outputs += self._bank.update(wave)
            else:
                for tick in cast("Iterator[Tick]", group):
                    outputs += self._bank.silent(tick)
        return outputs

    def set_antenna(self, kind: type, place: tuple[float, float]) -> None:
        """How far ahead of the robot's base, and to its left, this kind of reading is taken."""
        self._antennas[kind] = complex(*place)

    def swap_to(self, site: Site) -> Swap | None:
        """The trackers and the bank share one radio sensor, so it changes in place."""
        if (radio := self._radio) is None:
            return None
        successor = RadioSensor(site)
        return lambda: vars(radio).update(vars(successor))

    def status(self) -> Status:
        trackers = cast("list[FusionTracker]", self._trackers.trackers())
        lost = sum(tracker.lost for tracker in trackers)
        count = len(trackers) + len(self._bank or ())
        state = "lost" if lost else "tracking" if count else "waiting for a fix"
        warnings = [f"{lost} lost"] if lost else []
        warnings += dict.fromkeys(warning for each in trackers for warning in each.warnings())
        facts = {"targets": str(count), "state": state}
        if len(trackers) == 1:
            facts |= trackers[0].facts()
        return self._trackers.status().merged(Status(self._drops.copy(), warnings, facts))

    def _usable(self, values: Sequence[Stamped]) -> Iterator[Stamped]:
        """With a tick for each target that has fallen silent meanwhile."""
        for value in values:
            if type(value) is Fix and not (self._radio and self._radio.fits(value)):
                self._drops["fix does not fit the site"] += 1
                continue
            if type(value) is not Tick:
                yield from filter(self._is_known, self._watch.ticks(value))
            yield value

    def _is_known(self, tick: Tick) -> bool:
        return tick.target in self._trackers or tick.target in (self._bank or ())

    def _banked_kind(self, value: Stamped) -> type | None:
        is_tag = self._bank is not None and value.target and value.target not in self._trackers
        return type(value) if is_tag and type(value) in (Fix, Tick) else None
