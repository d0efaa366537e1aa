"""Indoor localization from radio signals and motion.

The names in `__all__` are the public API (docs/python.md). Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsn_localization.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Estimate",
    "ImuSample",
    "InputError",
    "Localizer",
    "MagneticField",
    "OdometrySample",
    "Ranges",
    "Scan",
    "Site",
    "Start",
    "Trends",
    "fit",
    "load_site",
    "read_run",
    "save_site",
]


def __getattr__(name: str) -> Any:
    # On first use, so that importing the messages or one node does not load all the rest.
    if name in __all__:
        return getattr(import_module("wsn_localization.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
