"""The default fusion stage: particles for targets that deserve them, one bank for the tags."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from wsn_localization.core.batches import waves
from wsn_localization.core.estimates import Fix, Pose
from wsn_localization.core.inputs import Tick
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.filter.belief import Context
from wsn_localization.estimators.default.filter.evidence import Evidence
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.filter.tag_bank import TagBank
from wsn_localization.estimators.default.filter.tracker import FusionTracker
from wsn_localization.site.site import Site

_TAGS_AT_ONCE = 256


class FusionStage:
    """A named target leaves the bank for a tracker of its own with its first motion or start."""

    def __init__(self, site: Site, parameters: FusionParameters, targets: TargetParameters) -> None:
        self._evidence = Evidence(site)
        context = Context(self._evidence, parameters)
        self._trackers = PerTarget(lambda: FusionTracker(context), targets)
        self._bank = TagBank(self._evidence, parameters, targets)
        self._uses_bank = parameters.tag_filter == "kalman"
        self._drops: Counter[str] = Counter()

    def process(self, values: Sequence[Any]) -> list[Pose]:
        poses: list[Pose] = []
        for banked, group in groupby(filter(self._usable, values), self._is_banked):
            if banked:
                fixes = [value for value in group if type(value) is Fix]
                for wave in waves(fixes, _TAGS_AT_ONCE):
                    poses += self._bank.update(wave)
            else:
                for value in group:
                    poses += self._trackers.process([value])
        return poses

    def status(self) -> Status:
        trackers = self._trackers.trackers()
        lost = sum(tracker.lost for tracker in trackers)
        count = len(trackers) + len(self._bank)
        state = "lost" if lost else "tracking" if count else "waiting for a fix"
        facts = {"targets": str(count), "state": state}
        own = Status(self._drops.copy(), [f"{lost} lost"] if lost else [], facts)
        return self._trackers.status().merged(own)

    def _usable(self, value: Any) -> bool:
        if type(value) is Fix and not self._evidence.usable(value):
            self._drops["fix does not fit the site"] += 1
            return False
        return True

    def _is_banked(self, value: Any) -> bool:
        is_tag = self._uses_bank and value.target != "" and value.target not in self._trackers
        return is_tag and type(value) in (Fix, Tick)
