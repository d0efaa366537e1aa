"""Every experiment by name."""

from importlib import import_module

from wsn_localization.core.errors import InputError
from wsn_localization.reproductions.frame import Experiment

# Modules beside this one, each with a tuple EXPERIMENTS.
_MODULES: tuple[str, ...] = (
    "thesis_fusion",
    "thesis_comparisons",
    "thesis_zones",
    "dumont",
    "variational",
    "binary",
)


def experiments(name: str = "") -> list[Experiment]:
    """All of them, the one of that name, or a family such as `thesis` or `thesis-iv`."""
    every: list[Experiment] = [
        experiment
        for module in _MODULES
        for experiment in import_module(f"{__package__}.{module}").EXPERIMENTS
    ]
    wanted = name.casefold().replace(".", "-")
    chosen = [e for e in every if not wanted or f"{e.name}-".startswith(f"{wanted}-")]
    if not chosen:
        raise InputError(f"no experiment {name!r}; choose from {', '.join(e.name for e in every)}")
    return chosen
