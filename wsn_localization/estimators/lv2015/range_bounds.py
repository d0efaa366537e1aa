"""A fix by set inversion: each reading bounds the distance to its anchor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Bounds, Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.stage import Status
from wsn_localization.estimators.lv2015.set_inversion import Paving, invert
from wsn_localization.models.intervals import Interval
from wsn_localization.models.path_loss import decades, fit_law
from wsn_localization.site.needs import require_survey
from wsn_localization.site.site import Site

# Nearer than this many metres the path-loss law fails, and the level is taken as constant.
_NEAR_FIELD = 0.1
# Three standard deviations of Gaussian noise (III.18), from a median that outliers don't move.
_BOUND_PER_MEDIAN_ERROR = 3 * 1.4826
# The target may be outside the survey and the anchors by this share of their extent.
_MARGIN = 0.1


@dataclass(frozen=True)
class SetInversionParameters(Parameters):
    prefix: ClassVar[str] = "set_inversion"
    rssi_bound: float = parameter(
        0.0, "Largest error of a sound reading in dB; 0 measures it on the survey.", minimum=0.0
    )
    outliers: int = parameter(1, "Readings of a scan that may break the bound (q).", minimum=0)
    resolution: float = parameter(
        0.25, "Width in metres below which a box is not cut again.", minimum=0.001
    )


@dataclass(frozen=True, eq=False)
class RangeModel:
    """rssi = power + slope * log10(distance), within `bound` dB, for anchors at `positions`."""

    anchors: tuple[str, ...]
    positions: Array
    power: Array
    slope: float
    bound: float

    @classmethod
    def fit(cls, site: Site, bound: float = 0.0) -> "RangeModel":
        """Least squares on the survey: one exponent for the site, and a power for each anchor."""
        require_survey(site, "method set-inversion")
        survey = site.survey
        heard = [survey.anchors[column] for column in np.unique(survey.columns)]
        anchors = tuple(name for name in heard if name in site.anchor_positions)
        if survey.positions is None or not anchors:
            raise InputError(
                "method set-inversion needs a survey with positions, and those of its anchors"
                " (fit --anchors)"
            )
        positions = np.array([site.anchor_positions[name][: site.dimensions] for name in anchors])
        if not np.isfinite(positions).all():
            raise InputError("method set-inversion needs the height z of each anchor on a 3D site")
        index = np.full(len(survey.anchors), -1)
        index[[site.anchor_columns[name] for name in anchors]] = np.arange(len(anchors))
        used = index[survey.columns] >= 0
        anchor, rssi = index[survey.columns][used], survey.rssi[used].astype(float)
        metres = np.linalg.norm(survey.positions[survey.rows()[used]] - positions[anchor], axis=1)
        x = decades(np.maximum(metres, _NEAR_FIELD) ** 2)
        law = fit_law(anchor, x, rssi, one_slope=True)
        slope = float(law.slope[0])
        if slope > -1e-3:
            raise InputError("the survey's RSSI does not fall with the distance to its anchors")
        errors = np.abs(rssi - law.power[anchor] - slope * x)
        bound = bound or max(_BOUND_PER_MEDIAN_ERROR * float(np.median(errors)), 0.01)
        return cls(anchors, positions, law.power, slope, bound)

    def ranges(self, indices: Array, rssi: Array) -> Interval:
        """The law solved for the distance, in interval arithmetic so that the bounds hold."""
        loss = Interval.around(rssi, self.bound) - self.power[indices]
        metres = (loss / self.slope * Interval.of(10.0).log()).exp()
        return Interval(np.where(metres.low <= _NEAR_FIELD, 0.0, metres.low), metres.high)


class RangeStage:
    """Scan to Fix: the hull of the paving is the box, and its centroid the position.

    Where no position agrees with all but q readings, q is raised until one does.
    """

    def __init__(self, site: Site, parameters: SetInversionParameters) -> None:
        self._model = model = RangeModel.fit(site, parameters.rssi_bound)
        self._indices = {name: index for index, name in enumerate(model.anchors)}
        self._parameters = parameters
        places = np.concatenate([np.asarray(site.survey.positions), model.positions])
        extent = np.ptp(places, axis=0)
        margin = np.maximum(_MARGIN * extent, parameters.resolution)
        self._prior = Interval(places.min(axis=0) - margin, places.max(axis=0) + margin)
        self._relaxed = 0

    def process(self, values: Sequence[Scan]) -> list[Fix]:
        return [self._fix(scan) for scan in values]

    def status(self) -> Status:
        facts = {
            "rssi bound": f"{self._model.bound:.1f} dB",
            "path-loss exponent": f"{-self._model.slope / 10:.2f}",
            "scans with more outliers than allowed": str(self._relaxed),
        }
        return Status(facts=facts)

    def _fix(self, scan: Scan) -> Fix:
        paving = self._paving(scan)
        position, covariance = paving.moments()
        hull = paving.hull()
        bounds = Bounds(hull.low, hull.high)
        return Fix(scan.t, position, covariance, scan.target, bounds=bounds, stale=scan.stale)

    def _paving(self, scan: Scan) -> Paving:
        indices = np.array([self._indices.get(name, -1) for name in scan.anchors], np.intp)
        placed = indices >= 0
        anchors = self._model.positions[indices[placed]]
        ranges = self._model.ranges(indices[placed], scan.rssi[placed])
        outliers, resolution = self._parameters.outliers, self._parameters.resolution
        while not len(paving := invert(self._prior, anchors, ranges, outliers, resolution)):
            outliers += 1 + outliers // 4
        self._relaxed += outliers > self._parameters.outliers
        return paving
