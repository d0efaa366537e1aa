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
from wsn_localization.core.stage import Stage, WiredStage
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
from wsn_localization.pipeline.spec import StageSpec, Wiring
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

_Fused = Fix | Motion | Start | Tick


def _wknn(site: Site, settings: Settings) -> WknnStage:
    return WknnStage(site, WknnParameters.from_settings(settings))


def _kalman(site: Site, settings: Settings, dead_reckoning: bool = False) -> Stage[_Fused, Pose]:
    from wsn_localization.estimators.lv2015.kalman_fusion import (
        ThesisKalman,  # filterpy is slow to load
    )

    parameters = ThesisParameters.from_settings(settings)
    create = partial(ThesisKalman, site.dimensions, parameters, dead_reckoning)
    return PerTarget(create, TargetParameters.from_settings(settings))


def _intervals(
    site: Site, settings: Settings, dead_reckoning: bool = False, gives_poses: bool = False
) -> Stage[_Fused, Pose | Box]:
    parameters = ThesisParameters.from_settings(settings)
    create = partial(ThesisInterval, site.dimensions, parameters, dead_reckoning, gives_poses)
    return PerTarget(create, TargetParameters.from_settings(settings))


def _zoning(site: Site, settings: Settings) -> Stage[Fix | Box | Pose, ZoneEstimate]:
    zoning = BeliefZoning(site, BeliefParameters.from_settings(settings))
    return PerTarget(partial(ZoneTracker, zoning), TargetParameters.from_settings(settings))


def _unfused(site: Site, settings: Settings) -> Unfused:
    return Unfused()


def _ranges(site: Site, settings: Settings) -> RangeStage:
    return RangeStage(site, SetInversionParameters.from_settings(settings))


def _cluster_head(head: int, site: Site, settings: Settings) -> ClusterHead:
    parameters = ClusterParameters.from_settings(settings)
    own = submap(site, head, parameters)
    # Tested within its own cluster a head could never be far wrong, so the whole site is used.
    local = WknnStage(own, WknnParameters.from_settings(settings), _wknn(site, settings).errors)
    return ClusterHead(head, local, parameters, TargetParameters.from_settings(settings))


def _after_heads(spec: StageSpec, site: Site, settings: Settings) -> WiredStage:
    timeout = ClusterParameters.from_settings(settings).timeout
    return OneFixEach(
        spec.create(site, settings), TargetParameters.from_settings(settings), timeout
    )


_FUSED = (Fix, Motion, Start, Tick)
WKNN = Wiring(_wknn).spec("fingerprint", (Scan,), (Fix,), (WknnParameters,))
_RANGES = Wiring(_ranges).spec("fingerprint", (Scan,), (Fix,), (SetInversionParameters,))
_UNFUSED = Wiring(_unfused).spec("interval_fusion", (Fix,), (Pose, Box))


def _kalman_fusion(dead_reckoning: bool = False) -> StageSpec:
    wiring = Wiring(partial(_kalman, dead_reckoning=dead_reckoning))
    return wiring.spec("kalman_fusion", _FUSED, (Pose,), (ThesisParameters,))


def _interval_fusion(dead_reckoning: bool = False, gives_poses: bool = False) -> StageSpec:
    wiring = Wiring(partial(_intervals, dead_reckoning=dead_reckoning, gives_poses=gives_poses))
    outputs = (Pose, Box) if gives_poses else (Box,)
    return wiring.spec("interval_fusion", _FUSED, outputs, (ThesisParameters,))


def _zoning_of(*inputs: type[Fix | Box | Pose]) -> StageSpec:
    return Wiring(_zoning).spec("zoning", inputs, (ZoneEstimate,), (BeliefParameters,))


def wknn_stages(settings: Settings) -> list[StageSpec]:
    return [WKNN, _UNFUSED, _zoning_of(Fix, Box)]


def inertial_stages(settings: Settings) -> list[StageSpec]:
    """Fingerprints only place the target once, and only where no start does."""
    return [
        WKNN,
        INERTIAL,
        _kalman_fusion(dead_reckoning=True),
        _interval_fusion(dead_reckoning=True),
        _zoning_of(Box),
    ]


def kalman_stages(settings: Settings) -> list[StageSpec]:
    return [WKNN, INERTIAL, _kalman_fusion(), _interval_fusion(), _zoning_of(Fix, Pose)]


def interval_stages(settings: Settings) -> list[StageSpec]:
    return [WKNN, INERTIAL, _interval_fusion(gives_poses=True), _zoning_of(Fix, Box)]


def cluster_stages(settings: Settings) -> list[StageSpec]:
    heads = [
        Wiring(partial(_cluster_head, head)).spec(
            f"cluster_head_{head}",
            (Scan, LocalFix),
            (LocalFix, Fix),
            (ClusterParameters, WknnParameters),
        )
        for head in range(ClusterParameters.from_settings(settings).head_count)
    ]
    fusion = [
        replace(
            spec,
            parameters=(*spec.parameters, ClusterParameters),
            create=partial(_after_heads, spec),
        )
        for spec in (_kalman_fusion(), _interval_fusion(), _zoning_of(Fix, Pose))
    ]
    return [*heads, INERTIAL, *fusion]


def set_inversion_stages(settings: Settings) -> list[StageSpec]:
    return [_RANGES, _UNFUSED, _zoning_of(Fix, Box)]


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
