"""One estimate for each scan, with no memory from one to the next."""

from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, Estimate, Pose
from wsn_localization.core.parameters import Settings
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.box.stage import BoxMaker
from wsn_localization.estimators.default.fingerprint.rooms import RoomFingerprintStage
from wsn_localization.estimators.default.zone.decisions import Decider, DecisionParameters
from wsn_localization.estimators.default.zone.stage import ZoneMasses
from wsn_localization.intake.scans import WEAKEST_RSSI
from wsn_localization.pipeline.registry import DEFAULT_METHOD
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Fingerprints, Tuning


def locate(
    site: Site, scans: Survey, method: str = DEFAULT_METHOD, settings: Settings | None = None
) -> list[Estimate]:
    """In the order of `scans`. One that heard none of the site's anchors gets an empty estimate."""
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
        poses = _add_poses(site, usable, rows, BoxParameters.from_settings(settings))
        zones = ZoneMasses(site).of(poses) if site.zone_names else []
    else:
        rooms = RoomFingerprintStage(site)
        zones = [found for readings in chunks(usable) for found in rooms.recognise(readings)]
    decision = DecisionParameters.from_settings(settings)
    for row, candidates in zip(rows, zones, strict=False):
        row.zone = Decider(decision).decide(row.t, "", *candidates)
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
    site: Site, scans: Survey, rows: list[Estimate], parameters: BoxParameters
) -> list[Pose]:
    tuning = Tuning.of(site)
    tuning = replace(tuning, spread_floor=tuning.spread_floor + tuning.warp**2)
    locator = Locator(RadioMap.of(site), Fingerprints.of(site), tuning)
    boxes, has_floors = BoxMaker(site, parameters), site.survey.floors is not None
    poses: list[Pose] = []
    for found in map(locator.locate, chunks(scans)):
        bounds = boxes.bounds(found.positions, found.covariances)
        results = zip(
            found.positions, found.covariances, found.floors.tolist(), bounds, strict=True
        )
        for position, covariance, storey, box in results:
            row, floor = rows[len(poses)], storey if has_floors else None
            row.pose = Pose(row.t, position, covariance, floor=floor)
            row.box = Box(row.t, box, coverage=boxes.coverage, floor=floor)
            poses.append(row.pose)
    return poses
