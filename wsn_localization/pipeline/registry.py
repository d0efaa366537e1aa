"""Every method by name. This is the one description of the graph."""

from collections.abc import Callable
from importlib import import_module

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, Settings
from wsn_localization.core.stage import WiredStage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.intake.guard import RAW_TYPES, Guarded
from wsn_localization.intake.parameters import IntakeParameters
from wsn_localization.pipeline.spec import StageSpec
from wsn_localization.site.site import Site

DEFAULT_METHOD = "auto"
# The module and the function that list each method's stages, in the order that data flows.
_STAGE_LISTS = {
    DEFAULT_METHOD: ("default", "auto_stages"),
    "wknn": ("thesis", "wknn_stages"),
    "inertial": ("thesis", "inertial_stages"),
    "wknn-kalman": ("thesis", "kalman_stages"),
    "wknn-interval": ("thesis", "interval_stages"),
    "clusters": ("thesis", "cluster_stages"),
    "set-inversion": ("thesis", "set_inversion_stages"),
    "grid": ("trackers", "grid_stages"),
    "variational": ("trackers", "variational_stages"),
    "binary": ("trackers", "binary_stages"),
}
METHODS = tuple(_STAGE_LISTS)


def stages_of(method: str, settings: Settings) -> list[StageSpec]:
    if method not in _STAGE_LISTS:
        raise InputError(f"no method {method!r}; choose from {', '.join(METHODS)}")
    module, function = _STAGE_LISTS[method]
    stages: Callable[[Settings], list[StageSpec]] = getattr(
        import_module(f"wsn_localization.pipeline.{module}"), function
    )
    return stages(settings)


def parameter_groups(spec: StageSpec) -> tuple[type[Parameters], ...]:
    """The stage's own parameters, and those of the intake and the target table around it."""
    intake = (IntakeParameters,) if RAW_TYPES.intersection(spec.inputs) else ()
    return tuple(dict.fromkeys((*spec.parameters, *intake, TargetParameters)))


def build_stage(spec: StageSpec, site: Site, settings: Settings) -> WiredStage:
    """The stage, behind the intake if it takes raw readings."""
    stage = spec.create(site, settings)
    if not RAW_TYPES.intersection(spec.inputs):
        return stage
    return Guarded(stage, site, settings, spec.fresh_packets_only, spec.hears_anchors)
