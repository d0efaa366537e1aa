"""Recognises rooms from a survey that has no positions."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.intake.held import HeldLevels
from wsn_localization.site.matching.readings import Readings, ReadingsMaker
from wsn_localization.site.matching.rooms import (
    Examples,
    RoomFamiliarity,
    RoomModel,
    room_probabilities,
)
from wsn_localization.site.site import Site

_SCANS_AT_ONCE = 128
_MOST_ROOMS = 8
_NEGLIGIBLE = 1e-6


class RoomFingerprintStage:
    """A fix lists the likely rooms, best first, and then `unknown`."""

    def __init__(self, site: Site, targets: TargetParameters | None = None) -> None:
        self._held = TargetTable(HeldLevels, targets or TargetParameters())
        self._model, self._names = RoomModel.of(site), site.zone_names
        examples = site.survey.subset(self._model.examples)
        self._examples = Examples(examples, self._model.power)
        self._familiarity = RoomFamiliarity(examples, self._model.rooms, len(self._names))
        self._readings_of = ReadingsMaker(site.anchor_columns)

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        whole = (self._held.get(scan.target, scan.t).completed(scan) for scan in values)
        scans = list(filter(None, map(self._readings_of.surveyed_part, whole)))
        parts = (scans[i : i + _SCANS_AT_ONCE] for i in range(0, len(scans), _SCANS_AT_ONCE))
        return [fix for part in parts for fix in self._fixes(part)]

    def shares(self, readings: Readings) -> Array:
        """Shape (scans, rooms + 1): the probability of each room, and last that of none of them."""
        model, distances = self._model, self._examples.distances(readings)
        shares = room_probabilities(distances, model.rooms, model.bandwidth, len(self._names))
        unknown = self._familiarity.unknown(readings, shares.argmax(axis=1))[:, None]
        return np.hstack([shares * (1 - unknown), unknown])

    def status(self) -> Status:
        return Status()

    def _fixes(self, scans: Sequence[Scan]) -> list[Fix]:
        shares = self.shares(self._readings_of(scans))
        order = np.argsort(-shares[:, :-1], axis=1, kind="stable")[:, :_MOST_ROOMS]
        fixes = []
        for scan, rooms, row in zip(scans, order.tolist(), shares.tolist(), strict=True):
            named = {self._names[room]: row[room] for room in rooms} | {UNKNOWN_ZONE: row[-1]}
            zones = tuple([name for name, share in named.items() if share > _NEGLIGIBLE])
            masses = tuple([named[name] for name in zones])
            fixes.append(
                Fix(
                    scan.t,
                    None,
                    None,
                    scan.target,
                    zones=zones,
                    zone_masses=masses,
                    stale=scan.stale,
                )
            )
        return fixes
