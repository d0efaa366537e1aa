"""One estimate for each scan, with no track from one to the next."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, Estimate, Pose
from wsn_localization.core.limits import WEAKEST_RSSI
from wsn_localization.core.parameters import Settings
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.box.stage import BoxMaker
from wsn_localization.estimators.default.fingerprint.changes import changes_in
from wsn_localization.estimators.default.zone.beliefs import Beliefs, combine, sets_of_shares
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.estimators.default.zone.plan import RoomPlan
from wsn_localization.pipeline.registry import DEFAULT_METHOD
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.locator import Locator, Posterior
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.rooms.spots import Spots
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Fingerprints, Tuning, widening_on_new_ground


def locate(
    site: Site,
    scans: Survey,
    method: str = DEFAULT_METHOD,
    settings: Settings | None = None,
    warn: Callable[[str], object] = lambda warning: None,
) -> list[Estimate]:
    """In the order of `scans`. One that heard none of the site's anchors gets an empty estimate.

    The scans together show which anchors have gone, and `warn` is told of those.
    """
    settings = settings or {}
    if method == "wknn":
        from wsn_localization.pipeline.thesis import locate_wknn

        return locate_wknn(site, scans, settings)
    if method != DEFAULT_METHOD:
        raise InputError(f"method {method!r} follows a recording; locate takes auto or wknn")
    times = np.zeros(len(scans)) if scans.times is None else scans.times
    estimates = [Estimate(t) for t in times.tolist()]
    usable, heard = _on_site_anchors(scans, site)
    rows = [estimates[index] for index in heard.tolist()]
    if site.dimensions:
        beliefs = _add_poses(site, usable, rows, BoxParameters.from_settings(settings), warn)
    else:
        shares = np.array(list(map(Spots.of(site).alone, usable.dense())))
        beliefs = combine(sets_of_shares(shares), shares, site.zone_names) if rows else []
    decision = DecisionParameters.from_settings(settings)
    for row, found in zip(rows, beliefs, strict=False):
        row.zone = Decider(decision).decide(row.t, "", found)
    return estimates


def _on_site_anchors(scans: Survey, site: Site) -> tuple[Survey, Array]:
    """The scans that heard any of the site's anchors, in its columns, and their indices."""
    columns = np.array([site.anchor_columns.get(name, -1) for name in scans.anchors], int)
    columns = columns[scans.columns]
    kept = (columns >= 0) & (scans.rssi < 0) & (scans.rssi > WEAKEST_RSSI)
    offsets = np.concatenate([[0], np.cumsum(kept)])[scans.offsets]
    usable = Survey(site.survey.anchors, np.unique(offsets), columns[kept], scans.rssi[kept])
    return usable, np.flatnonzero(np.diff(offsets))


def _add_poses(
    site: Site,
    scans: Survey,
    rows: list[Estimate],
    parameters: BoxParameters,
    warn: Callable[[str], object],
) -> list[Beliefs]:
    """Gives the beliefs in the rooms, if the site has any."""
    tuning = Tuning.of(site)
    # A scan by itself has no track to show that it is unlike the survey, so it gets the spread
    # that `fit` expects of later use.
    widening = widening_on_new_ground(site)
    least = widening * tuning.spread_floor + tuning.warp**2
    tuning = replace(tuning, spread_scale=widening * tuning.spread_scale, spread_floor=least)
    locator = Locator(RadioMap.of(site), Fingerprints.of(site), tuning)
    for warning in changes_in(scans, locator):
        warn(warning)
    boxes, plan = BoxMaker(site, parameters), RoomPlan(site) if site.zone_names else None
    waiting, beliefs = iter(rows), []
    for found in map(locator.locate, chunks(scans)):
        covariances, poses = locator.widened(found, found.unknown), []
        results = (found.positions, covariances, found.floors.tolist(), found.unknown.tolist())
        for position, covariance, storey, unknown in zip(*results, strict=True):
            row, floor = next(waiting), storey if site.floors else None
            row.pose = Pose(row.t, position, covariance, floor=floor, lost=unknown > 0.5)
            bounds = boxes.single(position, covariance, floor)
            row.box = Box(row.t, bounds, coverage=boxes.coverage, floor=floor)
            poses.append(row.pose)
        if plan is not None:
            beliefs += _beliefs(site, plan, poses, found, locator.cells)
    return beliefs


def _beliefs(
    site: Site, plan: RoomPlan, poses: list[Pose], found: Posterior, cells: Cells
) -> list[Beliefs]:
    """The pose's rooms are checked against those of the cells that it is the mean of."""
    listed, unknown = found.shortlist.cells, found.unknown[:, None]
    shares = plan.shares(cells.centres[listed], cells.floors[listed], found.weights, unknown)
    return combine(plan.surveyed(plan.sets(poses, {})), shares, site.zone_names, unknown > 0.5)
