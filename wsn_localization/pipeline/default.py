"""The stages of the default method."""

from dataclasses import replace

from wsn_localization.core.estimates import Box, Fix, Motion, Pose, ZoneEstimate
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Start, Tick
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Idle, Stage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.fingerprint.receivers import ReceiverParameters
from wsn_localization.estimators.default.zone.decisions import DecisionParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.pipeline.spec import StageSpec
from wsn_localization.site.site import Site


def _fingerprint(site: Site, settings: Settings) -> Stage:
    from wsn_localization.estimators.default.fingerprint.rooms import RoomFingerprintStage
    from wsn_localization.estimators.default.fingerprint.stage import FingerprintStage

    if not site.dimensions:
        return RoomFingerprintStage(site)
    return FingerprintStage(site, ReceiverParameters.from_settings(settings), _targets(settings))


def _inertial(site: Site, settings: Settings) -> Stage:
    from wsn_localization.inertial.stage import InertialStage

    return InertialStage(InertialParameters.from_settings(settings), _targets(settings))


def _fusion(site: Site, settings: Settings) -> Stage:
    from wsn_localization.estimators.default.filter.stage import FusionStage

    if not site.dimensions:
        return Idle()
    return FusionStage(site, FusionParameters.from_settings(settings), _targets(settings))


def _boxes(site: Site, settings: Settings) -> Stage:
    from wsn_localization.estimators.default.box.stage import BoxStage

    return BoxStage(site, BoxParameters.from_settings(settings), _targets(settings))


def _zoning(site: Site, settings: Settings) -> Stage:
    from wsn_localization.estimators.default.zone.rooms import RoomZoningStage
    from wsn_localization.estimators.default.zone.stage import ZoningStage

    kind = ZoningStage if site.dimensions else RoomZoningStage
    return kind(site, DecisionParameters.from_settings(settings), _targets(settings))


def _targets(settings: Settings) -> TargetParameters:
    return TargetParameters.from_settings(settings)


FINGERPRINT = StageSpec(
    "fingerprint", (Scan,), (Fix,), (ReceiverParameters,), _fingerprint, fresh_packets_only=True
)
INERTIAL = StageSpec(
    "inertial", (ImuSample, OdometrySample), (Motion,), (InertialParameters,), _inertial
)
FUSION = StageSpec(
    "kalman_fusion", (Fix, Motion, Start, Tick), (Pose,), (FusionParameters,), _fusion
)
POSE_BOXES = StageSpec("interval_fusion", (Pose,), (Box,), (BoxParameters,), _boxes)
POSE_ZONING = StageSpec("zoning", (Pose,), (ZoneEstimate,), (DecisionParameters,), _zoning)


def auto_stages(settings: Settings) -> list[StageSpec]:
    # Fixes give the boxes their fingerprint part, and stand in for poses on a site with rooms only.
    boxes = replace(POSE_BOXES, inputs=(Fix, Pose))
    zoning = replace(POSE_ZONING, inputs=(Fix, Pose, Tick))
    return [FINGERPRINT, INERTIAL, FUSION, boxes, zoning]
