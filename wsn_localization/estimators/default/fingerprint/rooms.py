"""Recognises rooms from a survey that has no positions."""

from collections.abc import Sequence

from wsn_localization.core.estimates import Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.estimators.default.zone.decisions import Candidates, ranked
from wsn_localization.site.matching.readings import Readings, ReadingsMaker
from wsn_localization.site.matching.rooms import Examples, RoomModel, room_probabilities
from wsn_localization.site.site import Site

_SCANS_AT_ONCE = 128


class RoomFingerprintStage:
    def __init__(self, site: Site) -> None:
        self._model, self._names = RoomModel.of(site), site.zone_names
        self._examples = Examples(site.survey.subset(self._model.examples), self._model.power)
        self._readings_of = ReadingsMaker(site.anchor_columns)

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        scans = list(filter(None, map(self._readings_of.surveyed_part, values)))
        parts = (scans[i : i + _SCANS_AT_ONCE] for i in range(0, len(scans), _SCANS_AT_ONCE))
        return [
            Fix(scan.t, None, None, scan.target, None, None, None, *zones, stale=scan.stale)
            for part in parts
            for scan, zones in zip(part, self.recognise(self._readings_of(part)), strict=True)
        ]

    def recognise(self, readings: Readings) -> list[Candidates]:
        model, distances = self._model, self._examples.distances(readings)
        shares = room_probabilities(distances, model.rooms, model.bandwidth, len(self._names))
        familiarity = 0.99 / (1 + (distances.min(axis=1, keepdims=True) / model.reach) ** 4)
        return ranked(shares * familiarity, self._names)

    def status(self) -> Status:
        return Status()
