"""What one scan says of the room, on a site that has no positions."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.default.zone.beliefs import MOST_CANDIDATES
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.rooms.spots import Spots
from wsn_localization.site.rooms.turns import Turns
from wsn_localization.site.site import Site


class RoomFingerprintStage:
    """A fix lists the likely rooms, best first, and then `unknown`."""

    def __init__(self, site: Site, targets: TargetParameters) -> None:
        self._spots, self._names = Spots.of(site), (*site.zone_names, UNKNOWN_ZONE)
        self._turns = TargetTable(lambda: Turns(self._spots.periods, self._spots.lags), targets)
        self._readings_of = ReadingsMaker(site.anchor_columns)

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        return [self._fix(scan) for scan in map(self._readings_of.surveyed_part, values) if scan]

    def status(self) -> Status:
        return Status()

    def _fix(self, scan: Scan) -> Fix:
        turns = self._turns.get(scan.target, scan.t)
        turns.step(scan.t, self._readings_of([scan]).columns, scan.rssi, scan.age)
        shares = self._spots.alone(turns.levels)
        rooms = [*np.argsort(-shares[:-1], kind="stable")[:MOST_CANDIDATES].tolist(), -1]
        fix = Fix(scan.t, None, None, scan.target, scan=scan, stale=scan.stale)
        fix.zones = tuple([self._names[room] for room in rooms])
        fix.zone_masses = tuple(shares[rooms].tolist())
        return fix
