"""The default fingerprint stage."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from wsn_localization.core.batches import waves
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status, Swap
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.anchor_health import AnchorHealth, Fault
from wsn_localization.estimators.default.fingerprint.changes import SiteChanges
from wsn_localization.estimators.default.fingerprint.receivers import ReceiverParameters, Receivers
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.neighbours import deciding_age
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Fingerprints, Tuning

_SCANS_AT_ONCE = 128
_LEAST_DOUBT = 0.05


class FingerprintStage:
    def __init__(
        self, site: Site, parameters: ReceiverParameters, targets: TargetParameters
    ) -> None:
        self._settings = parameters, targets
        radio_map, self._tuning = RadioMap.of(site), Tuning.of(site)
        self._locator = Locator(radio_map, Fingerprints.of(site), self._tuning)
        self._receivers = Receivers(radio_map, self._tuning, parameters, targets)
        self._health = AnchorHealth(radio_map.anchors, parameters.silent_after)
        self._changes = SiteChanges(self._locator, self._health, parameters.silent_after)
        self._readings_of = ReadingsMaker(site.anchor_columns)
        self._site_spread = np.diag(radio_map.cells.centres.var(axis=0))
        self._has_floors = site.survey.floors is not None

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        surveyed = filter(None, map(self._readings_of.surveyed_part, values))
        return [
            fix
            for wave in waves(surveyed, _SCANS_AT_ONCE)
            for scans in self._changes.between_reviews(wave)
            for fix in self._fixes(scans)
        ]

    def status(self) -> Status:
        moved = self._receivers.moved()
        self._health.blame_only(Fault.MOVED, np.flatnonzero(moved).tolist())
        own = Status(warnings=self._health.warnings(), facts=self._receivers.facts())
        return own.merged(self._changes.status(moved))

    def swap_to(self, site: Site) -> Swap:
        successor = FingerprintStage(site, *self._settings)

        def swap() -> None:
            successor._receivers.inherit(self._receivers)
            vars(self).update(vars(successor))

        return swap

    def _fixes(self, scans: list[Scan]) -> list[Fix]:
        rows, raw = self._receivers.rows_of(scans), self._readings_of(scans)
        offset = self._receivers.offsets(rows)
        readings, kept = self._receivers.trusted(rows, raw, offset)
        found = self._locator.locate(readings)
        self._changes.note(scans, raw, found)
        unknown = self._receivers.learn(rows, scans, raw, offset, found)
        covariances, doubts = self._locator.widened(found, unknown**2), unknown.tolist()
        # One anchor alone may be heard from anywhere on the site.
        covariances += (unknown * (raw.counts == 1))[:, None, None] * self._site_spread
        fixes = []
        bounds, floors = readings.offsets.tolist(), found.floors.tolist()
        for index, scan in enumerate(scans):
            fix = Fix(scan.t, found.positions[index], covariances[index], scan.target)
            if doubts[index] > _LEAST_DOUBT:
                fix.zones, fix.zone_masses = (UNKNOWN_ZONE,), (doubts[index],)
            fix.floor = floors[index] if self._has_floors else None
            fix.stale = scan.stale
            if scan.age is not None:
                fix.age = max(deciding_age(scan.rssi, scan.age) - self._tuning.usual_age, 0.0)
            if self._tuning.direct:
                anchors, rssi = scan.anchors, readings.rssi[bounds[index] : bounds[index + 1]]
                if kept is not None and len(rssi) < len(anchors):
                    anchors = tuple(compress(anchors, kept[raw.offsets[index] :]))
                fix.scan = Scan(scan.t, anchors, rssi, None, scan.target)
            fixes.append(fix)
        return fixes
