"""How the site has changed since its survey, from the scans of all targets together."""

import math
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.estimators.default.anchor_health import AnchorHealth
from wsn_localization.site.matching.locator import Locator, Posterior
from wsn_localization.site.matching.presence import hearings, presence_of, settle
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.survey import Survey

AS_SURVEYED = "site as surveyed (%)"
# Seconds: between reviews, the most that one counts for, and what is taken for another clock.
_PERIOD, _LONGEST_PERIOD, _JUMP = 1.0, 5.0, 60.0
_SURE_DETECTION = 0.8 * 255
# Among scans without times, an anchor is named silent once it has missed so many.
_NAMED_HEARINGS = 20
# Below this share of the site, the user is told to renew it.
_AGED = 0.7


def changes_in(scans: Survey, locator: Locator) -> list[str]:
    """Fits the locator to the anchors that a set of scans shows to be left, and gives warnings."""
    missed, health = settle(locator, scans), AnchorHealth(scans.anchors, _NAMED_HEARINGS)
    health.miss(np.arange(len(missed)), missed)
    return health.warnings() + _ageing_warnings(locator.share_left()) * bool(health.silent.any())


def _ageing_warnings(share: float) -> list[str]:
    advice = "renew it with `wsn-loc learn --site`"
    return [f"only {share:.0%} of the site is as surveyed, so {advice}"] if share < _AGED else []


class SiteChanges:
    """Gathers where targets were and what they heard, and once a second reviews which anchors the
    locator may count on. The reviews go by the stamps, so batches have no bearing on them."""

    def __init__(self, locator: Locator, health: AnchorHealth, patience: float) -> None:
        self._locator, self._health, self._patience = locator, health, patience
        anchors, cells = locator.detection.shape
        self._missed, self._ever_heard = np.zeros(anchors), np.zeros(anchors, bool)
        self._heard, self._visited = np.zeros(anchors, bool), np.zeros(cells, bool)
        total = np.einsum("ac,ac->a", locator.tables.mean, locator.detection)
        self._usual_level = total / np.maximum(locator.detection.sum(axis=1), 1)
        # Receivers that report in turns are each in a part of the scans only, even in full reach.
        self._duty = float(np.median(locator.detection.max(axis=0))) / 255
        self._reviewed, self._watched = math.inf, 0.0

    def between_reviews(self, scans: list[Scan]) -> Iterator[list[Scan]]:
        """Cuts the scans where a review is due. Note each part before taking the next."""
        first = 0
        for index, scan in enumerate(scans):
            elapsed = scan.t - self._reviewed
            if abs(elapsed) > _JUMP:
                self._reviewed = scan.t
            elif elapsed >= _PERIOD:
                if index > first:
                    yield scans[first:index]
                self._review(min(elapsed, _LONGEST_PERIOD))
                first, self._reviewed = index, scan.t
        yield scans[first:]

    def note(self, scans: list[Scan], readings: Readings, found: Posterior) -> None:
        self._heard[readings.columns] = True
        cells = self._locator.cells.index(found.positions, found.floors)
        # A target that hears nothing well may have left, and then misses sound anchors too.
        is_loud = readings.rssi > self._usual_level[readings.columns]
        is_inside = np.logical_or.reduceat(is_loud, readings.offsets[:-1])
        self._visited[cells[is_inside & [not scan.stale for scan in scans]]] = True

    def status(self, moved: Array) -> Status:
        share = self._locator.share_left(moved)
        warnings = _ageing_warnings(share) if self._watched >= self._patience else []
        return Status(warnings=warnings, facts={AS_SURVEYED: f"{100 * share:.0f}"})

    def _review(self, seconds: float) -> None:
        detection = self._locator.detection[:, self._visited].max(axis=1, initial=0)
        in_reach = np.flatnonzero(detection > _SURE_DETECTION * self._duty)
        self._health.miss(in_reach, min(seconds, _LONGEST_PERIOD * self._duty))
        self._health.hear(np.flatnonzero(self._heard))
        self._missed = (self._missed + hearings(detection)) * ~self._heard
        self._ever_heard |= self._heard
        self._locator.count_on(presence_of(self._missed, self._ever_heard))
        self._watched += seconds * self._visited.any()
        self._heard[:], self._visited[:] = False, False
