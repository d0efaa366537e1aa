"""Finds the files that ship with the package."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from wsn_localization.core.errors import InputError

_PACKAGE = Path(__file__).absolute().parents[2]


def resource_path(folder: str, *parts: str) -> Path:
    """A path under config, rviz, launch or msg, in a checkout, a wheel or a colcon install."""
    for root in _roots():
        if (root / folder).is_dir():
            return root.joinpath(folder, *parts)
    raise InputError(f"the package's {folder} folder is not installed")


def _roots() -> Iterator[Path]:
    checkout = _PACKAGE.resolve().parent
    if (checkout / "package.xml").is_file() or (checkout / ".git").exists():
        yield checkout
    ament = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for prefix in (*_PACKAGE.parents[:5], *map(Path, ament), Path(sys.prefix)):
        yield prefix / "share" / _PACKAGE.name
