"""`--method variational`: the stage that leads the variational filter for its anchors."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Handover, Pose
from wsn_localization.core.inputs import Scan, Start
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.estimators.ddvf.anchor_models import MOST_ANCHORS, LinkModel, MapModel
from wsn_localization.estimators.ddvf.parameters import VariationalParameters
from wsn_localization.estimators.ddvf.variational import (
    Gaussian,
    predict,
    select_and_observe,
    update,
)
from wsn_localization.intake.fresh import fresh_readings, news_share
from wsn_localization.site.needs import placed_anchors
from wsn_localization.site.plane import Plane
from wsn_localization.site.site import Site

_FEWEST_SENSORS = 3
_EXACT = 1e-4 * np.eye(2)


@dataclass(slots=True)
class _Target:
    handover: Handover | None = None
    start: Gaussian | None = None
    scanned: float = -math.inf
    # The last scan, if it fell to another stage. The handover that says otherwise may be under way.
    skipped: Scan | None = None
    handed: float = -math.inf  # outlasts a Start, so that an echo can't undo one


class Leader:
    """Between two scans, all that is kept of a target is its Handover.

    That names the next leader: the anchor nearest to the target. Several of these stages can
    share a network, each working only on the scans that fall to its own anchors.
    """

    def __init__(
        self, site: Site, parameters: VariationalParameters, targets: TargetParameters
    ) -> None:
        self._rows, self._anchors = placed_anchors(site, "the variational method")
        if len(self._rows) > MOST_ANCHORS:
            raise InputError(f"the variational method takes at most {MOST_ANCHORS} anchors")
        self._names = list(self._rows)
        self._parameters, self._plane = parameters, Plane(site)
        self._model = (
            MapModel(site, self._anchors)
            if parameters.model == "map"
            else LinkModel(site, self._anchors, parameters.active_sensors)
        )
        self._anywhere = Gaussian(
            self._anchors.mean(axis=0), np.ptp(self._anchors, axis=0).max() ** 2 * np.eye(2)
        )
        self._targets = TargetTable(_Target, targets)
        self._drops: Counter[str] = Counter()

    def process(self, values: Sequence[Scan | Handover | Start]) -> list[Pose | Handover]:
        outputs: list[Pose | Handover] = []
        for value in values:
            if isinstance(value, Scan) and value.target in self._rows:
                heard, rssi = fresh_readings(value, self._rows, math.inf)
                self._model.add_links(self._rows[value.target], heard, rssi)
                continue
            target = self._targets.get(value.target, value.t)
            if isinstance(value, Scan):
                outputs += self._step(target, value)
            elif isinstance(value, Start):
                target.handover, target.start = None, _started(value)
            elif not _is_gaussian(value):
                self._drops["handover is not a Gaussian in the plane"] += 1
            elif value.t > target.handed:
                target.handover, target.handed = value, value.t
                if target.skipped and target.skipped.t > value.t:
                    outputs += self._step(target, target.skipped)
        return outputs

    def status(self) -> Status:
        facts = {"targets": str(len(self._targets)), "likelihood from": self._model.source}
        return Status(self._drops.copy(), facts=facts)

    def _step(self, target: _Target, scan: Scan) -> list[Pose | Handover]:
        parameters, last = self._parameters, target.handover
        if scan.t < target.scanned or (last and last.t > scan.t + parameters.leader_timeout):
            last, target.handover, target.handed = None, None, -math.inf
        target.scanned, target.skipped = scan.t, None
        elapsed = scan.t - last.t if last else math.inf
        rows, rssi = fresh_readings(scan, self._rows, math.inf)
        recent = last is not None and elapsed <= parameters.leader_timeout
        leader = last.leader if last and recent else scan.anchors[scan.rssi.argmax()]
        if elapsed <= 0 or not fnmatchcase(leader, parameters.leads_for):
            target.skipped = scan
            return []

        if last:
            prediction = predict(Gaussian(last.mean, last.covariance), elapsed, parameters)
        else:
            prediction = target.start or self._anywhere
        position = mean = prediction
        if observed := self._observe(rows, rssi, prediction):
            # Errors that outlast the time between scans must not be averaged away.
            share = news_share(elapsed, parameters.error_memory)
            weighed = Gaussian(observed.mean, observed.covariance / share)
            position, mean = update(prediction, weighed, parameters)
        nearest = self._names[((self._anchors - position.mean) ** 2).sum(axis=1).argmin()]
        target.start, target.handed = None, scan.t
        target.handover = Handover(scan.t, nearest, mean.mean, mean.covariance, scan.target)
        covariance = self._plane.covariance(position.covariance)
        pose = Pose(scan.t, self._plane.points(position.mean), covariance, scan.target)
        return [pose, target.handover]

    def _observe(self, rows: Array, rssi: Array, prediction: Gaussian) -> Gaussian | None:
        if len(rows) < _FEWEST_SENSORS:
            self._drops["stale, or under 3 placed anchors heard"] += 1
            return None
        strength = np.full(len(self._anchors), np.nan)
        strength[rows] = rssi
        return select_and_observe(
            self._anchors,
            strength,
            prediction,
            self._parameters.active_sensors,
            lambda active: self._model.observe(active, strength[active]),
        )


def _started(start: Start) -> Gaussian | None:
    if start.position is None:
        return None
    spread = 0.0 if start.covariance is None else np.abs(start.covariance[:2, :2]).max()
    return Gaussian(start.position[:2], _EXACT + spread * np.eye(2))


def _is_gaussian(handover: Handover) -> bool:
    mean, covariance = handover.mean, handover.covariance
    return bool(
        (mean.shape, covariance.shape) == ((2,), (2, 2))
        and np.isfinite(handover.t + mean.sum() + covariance.sum())
        and np.linalg.eigvalsh(covariance + covariance.T)[0] > 0
    )
