"""The thesis's fingerprint stage: a position, a box and zone masses from each scan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Bounds, Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.estimators.lv2015.wknn import Neighbours, Wknn, WknnParameters
from wsn_localization.estimators.lv2015.wknn_bounds import weight_intervals, weighted_box
from wsn_localization.estimators.lv2015.wknn_survey import (
    FixErrors,
    held_out_errors,
    reference_points,
)
from wsn_localization.estimators.lv2015.zone_evidence import NeighbourZones, spacings
from wsn_localization.site.needs import require_survey
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey


class WknnStage:
    """Scan to Fix. Without `errors`, they are measured on the site's survey."""

    def __init__(
        self, site: Site, parameters: WknnParameters, errors: FixErrors | None = None
    ) -> None:
        require_survey(site, "WKNN")
        survey = replace(site.survey, zones=site.survey_zones)
        references = reference_points(survey) if parameters.average_repeats else survey
        self.wknn = wknn = Wknn(references, parameters)
        self._zones = NeighbourZones(site.zones, np.asarray(references.zones), references.positions)
        self.errors = errors
        if errors is None and site.dimensions:
            self.errors = FixErrors.of(held_out_errors(wknn, survey))

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        if not values:
            return []
        scans = self.wknn.gather(values)
        fixes = self.fixes(scans, self.wknn.neighbours(scans))
        return [
            replace(fix, t=scan.t, target=scan.target, stale=scan.stale)
            for fix, scan in zip(fixes, values, strict=True)
        ]

    def status(self) -> Status:
        return Status(facts={"reference points": str(len(self.wknn.references))})

    def fixes(self, scans: Survey, neighbours: Neighbours) -> list[Fix]:
        references = self.wknn.references
        times = [0.0] * len(scans) if scans.times is None else scans.times.tolist()
        floors = [None] * len(scans)
        if references.floors is not None:
            floors = neighbours.vote(references.floors).tolist()
        fixes = [
            Fix(t, None, None, floor=floor, zones=tuple(zones), zone_masses=tuple(zones.values()))
            for t, floor, zones in zip(
                times,
                floors,
                self._zones.masses(neighbours.indices, neighbours.weights),
                strict=True,
            )
        ]
        if references.positions is None or self.errors is None:
            return fixes
        parameters = self.wknn.parameters
        bound = parameters.position_bound or self.errors.bound
        positions = neighbours.mean(references.positions)
        for row, (fix, position) in enumerate(zip(fixes, positions, strict=True)):
            fix.position, fix.covariance = position, self.errors.covariance
            if parameters.bounds == "position":
                fix.bounds = Bounds(position - bound, position + bound)  # III.37
            else:
                scan = scans.subset(np.array([row]))
                fix.bounds = self._rssi_bounds(scan, neighbours.indices[row], position)
        return fixes

    @cached_property
    def _spacing(self) -> float:
        gaps = spacings(np.asarray(self.wknn.references.positions))
        return float(np.median(np.nan_to_num(gaps, posinf=0.0)))

    def _rssi_bounds(self, scan: Survey, indices: Array, position: Array) -> Bounds:
        near = self.wknn.references.subset(indices)
        ours, theirs = self.wknn.levels(scan), self.wknn.levels(near)
        weights = weight_intervals(ours - theirs, (ours != 0) | (theirs != 0), self.wknn.parameters)
        box = weighted_box(weights, np.asarray(near.positions), position, self._spacing)
        return Bounds(box.low, box.high)
