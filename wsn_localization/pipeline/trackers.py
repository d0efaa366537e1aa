"""The stages of the grid, variational and binary methods, and of the map learner."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from wsn_localization.core.estimates import Handover, Pose
from wsn_localization.core.inputs import Scan, Start, Tick, Trends
from wsn_localization.core.parameters import Settings
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.stage import Stage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.binary.parameters import BinaryParameters
from wsn_localization.estimators.ddvf.parameters import VariationalParameters
from wsn_localization.estimators.dumont.anchor_links import Links
from wsn_localization.estimators.dumont.parameters import GridParameters, LearnParameters
from wsn_localization.pipeline.default import POSE_BOXES, POSE_ZONING
from wsn_localization.pipeline.spec import StageSpec, Wiring
from wsn_localization.site.site import Site

if TYPE_CHECKING:
    from wsn_localization.estimators.dumont.learner import Learner


def _grid(site: Site, settings: Settings) -> Stage[Scan | Start | Tick, Pose]:
    from wsn_localization.estimators.dumont.grid_filter import (
        GridFilter,
        mapped_model,
        surveyed_grid,
    )
    from wsn_localization.site.plane import Plane

    parameters = GridParameters.from_settings(settings)
    model, plane = mapped_model(site, surveyed_grid(site, parameters), parameters), Plane(site)
    return PerTarget(lambda: GridFilter(model, plane), TargetParameters.from_settings(settings))


def _variational(site: Site, settings: Settings) -> Stage[Scan | Start | Handover, Pose | Handover]:
    from wsn_localization.estimators.ddvf.leader import Leader

    parameters = VariationalParameters.from_settings(settings)
    return Leader(site, parameters, TargetParameters.from_settings(settings))


def _binary(site: Site, settings: Settings) -> Stage[Scan | Trends | Start | Tick, Pose]:
    from wsn_localization.estimators.binary.tracker import BinaryTracker
    from wsn_localization.site.needs import placed_anchors
    from wsn_localization.site.plane import Plane

    rows, anchors = placed_anchors(site, "the binary method")
    parameters, plane = BinaryParameters.from_settings(settings), Plane(site)
    return PerTarget(
        lambda: BinaryTracker(rows, anchors, plane, parameters),
        TargetParameters.from_settings(settings),
    )


def create_learner(
    site: Site, settings: Settings, moved: Collection[str] = (), links: Links | None = None
) -> "Learner":
    from wsn_localization.estimators.dumont.learner import Learner

    return Learner(
        site,
        GridParameters.from_settings(settings),
        LearnParameters.from_settings(settings),
        TargetParameters.from_settings(settings),
        moved,
        links,
    )


GRID = Wiring(_grid).spec(
    "grid_filter", (Scan, Start, Tick), (Pose,), (GridParameters,), fresh_packets_only=True
)
VARIATIONAL = Wiring(_variational).spec(
    "variational_filter",
    (Scan, Start, Handover),
    (Pose, Handover),
    (VariationalParameters,),
    hears_anchors=True,
)
BINARY = Wiring(_binary).spec(
    "binary_tracker",
    (Scan, Trends, Start, Tick),
    (Pose,),
    (BinaryParameters,),
    fresh_packets_only=True,
)
LEARNER = Wiring(create_learner).spec(
    "learner",
    (Scan,),
    (),
    (GridParameters, LearnParameters),
    fresh_packets_only=True,
)


def grid_stages(settings: Settings) -> list[StageSpec]:
    return [GRID, POSE_BOXES, POSE_ZONING]


def variational_stages(settings: Settings) -> list[StageSpec]:
    return [VARIATIONAL, POSE_BOXES, POSE_ZONING]


def binary_stages(settings: Settings) -> list[StageSpec]:
    return [BINARY, POSE_BOXES, POSE_ZONING]
