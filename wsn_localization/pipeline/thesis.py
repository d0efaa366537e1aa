"""The thesis's methods (Lv 2015), as lists of stages."""

from dataclasses import replace
from functools import partial

import numpy as np

from wsn_localization.core.estimates import (
    Box,
    Estimate,
    Fix,
    LocalFix,
    Motion,
    Pose,
    ZoneEstimate,
)
from wsn_localization.core.inputs import Scan, Start, Tick
from wsn_localization.core.parameters import Settings
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.stage import Stage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.lv2015.cluster_head import ClusterHead, OneFixEach
from wsn_localization.estimators.lv2015.clusters import ClusterParameters, submap
from wsn_localization.estimators.lv2015.interval_fusion import ThesisInterval
from wsn_localization.estimators.lv2015.range_bounds import RangeStage, SetInversionParameters
from wsn_localization.estimators.lv2015.tracker import ThesisParameters
from wsn_localization.estimators.lv2015.unfused import Unfused, pose_and_box
from wsn_localization.estimators.lv2015.wknn import WknnParameters
from wsn_localization.estimators.lv2015.wknn_stage import WknnStage
from wsn_localization.estimators.lv2015.zoning import BeliefParameters, BeliefZoning, ZoneTracker
from wsn_localization.pipeline.default import INERTIAL
from wsn_localization.pipeline.spec import StageSpec
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey


def _wknn(site: Site, settings: Settings) -> WknnStage:
    return WknnStage(site, WknnParameters.from_settings(settings))


def _kalman(site: Site, settings: Settings, dead_reckoning: bool = False) -> Stage:
    from wsn_localization.estimators.lv2015.kalman_fusion import (
        ThesisKalman,  # filterpy is slow to load
    )

    parameters = ThesisParameters.from_settings(settings)
    create = partial(ThesisKalman, site.dimensions, parameters, dead_reckoning)
    return PerTarget(create, TargetParameters.from_settings(settings))


def _intervals(
    site: Site, settings: Settings, dead_reckoning: bool = False, gives_poses: bool = False
) -> Stage:
    parameters = ThesisParameters.from_settings(settings)
    create = partial(ThesisInterval, site.dimensions, parameters, dead_reckoning, gives_poses)
    return PerTarget(create, TargetParameters.from_settings(settings))


def _zoning(site: Site, settings: Settings) -> Stage:
    zoning = BeliefZoning(site, BeliefParameters.from_settings(settings))
    return PerTarget(partial(ZoneTracker, zoning), TargetParameters.from_settings(settings))


def _ranges(site: Site, settings: Settings) -> Stage:
    return RangeStage(site, SetInversionParameters.from_settings(settings))


def _cluster_head(head: int, site: Site, settings: Settings) -> Stage:
    parameters = ClusterParameters.from_settings(settings)
    own = submap(site, head, parameters)
    # Tested within its own cluster a head could never be far wrong, so the whole site is used.
    local = WknnStage(own, WknnParameters.from_settings(settings), _wknn(site, settings).errors)
    return ClusterHead(head, local, parameters, TargetParameters.from_settings(settings))


def _after_heads(spec: StageSpec, site: Site, settings: Settings) -> Stage:
    timeout = ClusterParameters.from_settings(settings).timeout
    return OneFixEach(
        spec.create(site, settings), TargetParameters.from_settings(settings), timeout
    )


_FUSED = (Fix, Motion, Start, Tick)
WKNN = StageSpec("fingerprint", (Scan,), (Fix,), (WknnParameters,), _wknn)
_RANGES = StageSpec("fingerprint", (Scan,), (Fix,), (SetInversionParameters,), _ranges)
_KALMAN = StageSpec("kalman_fusion", _FUSED, (Pose,), (ThesisParameters,), _kalman)
_INTERVALS = StageSpec("interval_fusion", _FUSED, (Box,), (ThesisParameters,), _intervals)
_UNFUSED = StageSpec("interval_fusion", (Fix,), (Pose, Box), (), lambda site, settings: Unfused())
_ZONING = StageSpec("zoning", (Fix, Box), (ZoneEstimate,), (BeliefParameters,), _zoning)
_POSE_ZONING = replace(_ZONING, inputs=(Fix, Pose))


def wknn_stages(settings: Settings) -> list[StageSpec]:
    return [WKNN, _UNFUSED, _ZONING]


def inertial_stages(settings: Settings) -> list[StageSpec]:
    """Fingerprints only place the target once, and only where no start does."""
    return [
        WKNN,
        INERTIAL,
        replace(_KALMAN, create=partial(_kalman, dead_reckoning=True)),
        replace(_INTERVALS, create=partial(_intervals, dead_reckoning=True)),
        replace(_ZONING, inputs=(Box,)),
    ]


def kalman_stages(settings: Settings) -> list[StageSpec]:
    return [WKNN, INERTIAL, _KALMAN, _INTERVALS, _POSE_ZONING]


def interval_stages(settings: Settings) -> list[StageSpec]:
    fusion = replace(_INTERVALS, outputs=(Pose, Box), create=partial(_intervals, gives_poses=True))
    return [WKNN, INERTIAL, fusion, _ZONING]


def cluster_stages(settings: Settings) -> list[StageSpec]:
    heads = [
        StageSpec(
            f"cluster_head_{head}",
            (Scan, LocalFix),
            (LocalFix, Fix),
            (ClusterParameters, WknnParameters),
            partial(_cluster_head, head),
        )
        for head in range(ClusterParameters.from_settings(settings).head_count)
    ]
    fusion = [
        replace(
            spec,
            parameters=(*spec.parameters, ClusterParameters),
            create=partial(_after_heads, spec),
        )
        for spec in (_KALMAN, _INTERVALS, _POSE_ZONING)
    ]
    return [*heads, INERTIAL, *fusion]


def set_inversion_stages(settings: Settings) -> list[StageSpec]:
    return [_RANGES, _UNFUSED, _ZONING]


def locate_wknn(site: Site, scans: Survey, settings: Settings) -> list[Estimate]:
    """One estimate for each scan. That of a scan with none of the site's anchors is empty."""
    if not len(scans):
        return []
    stage = _wknn(site, settings)
    zoning = BeliefZoning(site, BeliefParameters.from_settings(settings))
    is_known = np.array([name in site.anchor_columns for name in scans.anchors], bool)
    heard = np.bincount(scans.rows()[is_known[scans.columns]], minlength=len(scans))
    estimates = []
    for fix, count in zip(stage.fixes(scans, stage.wknn.neighbours(scans)), heard, strict=True):
        pose, box = pose_and_box(fix)
        parts = (pose, box, zoning.estimate(fix, box)) if count else ()
        estimates.append(Estimate(fix.t, "", *parts))
    return estimates
