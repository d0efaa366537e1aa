"""The stages of the default method."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import (
    Box,
    Fix,
    Hypotheses,
    LevelField,
    Motion,
    Pose,
    ZoneEstimate,
)
from wsn_localization.core.inputs import (
    ImuSample,
    MagneticField,
    OdometrySample,
    Ranges,
    Scan,
    Start,
    Tick,
)
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Idle, Stage, Stamped
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.fingerprint.receivers import ReceiverParameters
from wsn_localization.estimators.default.zone.decisions import DecisionParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.pipeline.spec import StageSpec, Wiring
from wsn_localization.site.site import Site

if TYPE_CHECKING:
    from wsn_localization.estimators.default.ranging.stage import RangingStage
    from wsn_localization.estimators.default.sensors.measurement import Sensors
    from wsn_localization.site.range_map import RangeMap

# What the filter weighs. `_sensors` gives each its model.
MEASUREMENTS = (Fix, Ranges, LevelField)


def range_map_of(site: Site) -> "RangeMap | None":
    from wsn_localization.fitting.given_ranges import given_range_map
    from wsn_localization.site.range_map import RangeMap

    if RangeMap.key in site.models:
        return RangeMap.of(site)
    if not site.floors:
        # The anchors of a survey may measure ranges too, if enough of their positions are given.
        with suppress(InputError):
            return given_range_map(site.anchor_positions, site.dimensions)
    return None


def _sensors(site: Site, ranges: "RangeMap | None") -> "Sensors":
    """The model of each measurement for which the site has a map."""
    from wsn_localization.estimators.default.sensors.magnetic import MagneticSensor
    from wsn_localization.estimators.default.sensors.measurement import AnySensor
    from wsn_localization.estimators.default.sensors.radio import RadioSensor
    from wsn_localization.estimators.default.sensors.ranges import CalibratedRanges, RangeSensor
    from wsn_localization.site.magnetic_map import MagneticMap

    sensors: dict[type, AnySensor] = {}
    if _has_fingerprints(site):
        sensors[Fix] = RadioSensor(site)
    if ranges is not None:
        sensors[CalibratedRanges] = RangeSensor(ranges)
    if MagneticMap.key in site.models:
        sensors[LevelField] = MagneticSensor(MagneticMap.of(site))
    return sensors


def _has_fingerprints(site: Site) -> bool:
    """A site for ranges alone has none. Any other that lacks them is refused when they are read."""
    return bool(len(site.survey)) or not site.models


def _fingerprint(site: Site, settings: Settings) -> Stage[Scan, Fix]:
    from wsn_localization.estimators.default.fingerprint.rooms import RoomFingerprintStage
    from wsn_localization.estimators.default.fingerprint.stage import FingerprintStage

    if not site.dimensions:
        return RoomFingerprintStage(site, _targets(settings))
    if not _has_fingerprints(site):
        return Idle()
    return FingerprintStage(site, ReceiverParameters.from_settings(settings), _targets(settings))


def _inertial(
    site: Site, settings: Settings
) -> Stage[ImuSample | OdometrySample | MagneticField, Motion | LevelField]:
    from wsn_localization.inertial.stage import InertialStage

    return InertialStage(InertialParameters.from_settings(settings), _targets(settings))


def _fusion(site: Site, settings: Settings) -> Stage[Stamped, Pose | Hypotheses]:
    from wsn_localization.estimators.default.filter.stage import FusionStage

    if not site.dimensions:
        return Idle()
    parameters = FusionParameters.from_settings(settings)
    lost_after = DecisionParameters.from_settings(settings).unknown_after
    ranges, targets = range_map_of(site), _targets(settings)
    stage = FusionStage(site, _sensors(site, ranges), parameters, lost_after, targets)
    return stage if ranges is None else ranging_stage(stage, site, ranges, settings)


def ranging_stage(
    fusion: Stage[Stamped, Pose | Hypotheses], site: Site, ranges: "RangeMap", settings: Settings
) -> "RangingStage":
    from wsn_localization.estimators.default.ranging.stage import RangingStage

    parameters, targets = FusionParameters.from_settings(settings), _targets(settings)
    lost_after = DecisionParameters.from_settings(settings).unknown_after
    silent_after = ReceiverParameters.from_settings(settings).silent_after
    return RangingStage(fusion, site, ranges, parameters, lost_after, silent_after, targets)


def _boxes(site: Site, settings: Settings) -> Stage[Fix | Hypotheses | Pose, Box]:
    from wsn_localization.estimators.default.box.stage import BoxStage

    return BoxStage(site, BoxParameters.from_settings(settings), _targets(settings))


def _zoning(site: Site, settings: Settings) -> Stage[Stamped, ZoneEstimate]:
    from wsn_localization.estimators.default.zone.rooms import RoomZoningStage
    from wsn_localization.estimators.default.zone.stage import ZoningStage

    decision = DecisionParameters.from_settings(settings)
    if site.dimensions:
        return ZoningStage(site, decision, _targets(settings))
    silent_after = ReceiverParameters.from_settings(settings).silent_after
    return RoomZoningStage(site, decision, silent_after, _targets(settings))


def _targets(settings: Settings) -> TargetParameters:
    return TargetParameters.from_settings(settings)


FINGERPRINT = Wiring(_fingerprint).spec(
    "fingerprint", (Scan,), (Fix,), (ReceiverParameters,), fresh_packets_only=True
)
INERTIAL = Wiring(_inertial).spec(
    "inertial",
    (ImuSample, OdometrySample, MagneticField),
    (Motion, LevelField),
    (InertialParameters,),
)
FUSION = Wiring(_fusion).spec(
    "kalman_fusion",
    (*MEASUREMENTS, Motion, Start, Tick),
    (Pose, Hypotheses),
    (FusionParameters, DecisionParameters, ReceiverParameters),
)
POSE_BOXES = Wiring(_boxes).spec("interval_fusion", (Pose,), (Box,), (BoxParameters,))
POSE_ZONING = Wiring(_zoning).spec("zoning", (Pose,), (ZoneEstimate,), (DecisionParameters,))


def auto_stages(settings: Settings) -> list[StageSpec]:
    # Fixes give the boxes their fingerprint part, and stand in for poses on a site with rooms only.
    boxes = replace(POSE_BOXES, inputs=(Fix, Hypotheses, Pose))
    groups = (DecisionParameters, ReceiverParameters)
    zoning = replace(POSE_ZONING, inputs=(Fix, Hypotheses, Pose, Tick), parameters=groups)
    return [FINGERPRINT, INERTIAL, FUSION, boxes, zoning]
