"""Free space as a Nav2 map_server YAML file and its image."""

import math
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_GRID_CELLS
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import MAX_COORDINATE
from wsn_localization.io.files.text import warn
from wsn_localization.io.files.yaml_files import read_yaml
from wsn_localization.io.tables.numbers import parse_number
from wsn_localization.site.free_space import FreeSpace

_FREE_THRESHOLD = 0.196
# Map savers paint unknown cells this grey, which the usual free_thresh of 0.25 would call free.
_UNKNOWN_GREY = 205


def read_map(path: str | Path, encoding: str | None = None) -> FreeSpace:
    """The cells that are known to be free."""
    document = read_yaml(path, encoding)
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a map_server file, with image, resolution and origin")
    keys = {key.strip().casefold(): value for key, value in document.items()}
    if missing := [key for key in ("image", "resolution", "origin") if keys.get(key) is None]:
        raise InputError(f"{path}: has no {', '.join(missing)}")
    resolution = _number(keys["resolution"], "resolution", path)
    if resolution <= 0:
        raise InputError(f"{path}: resolution must be above zero")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) not in (2, 3):
        raise InputError(f"{path}: origin must be [x, y, yaw]")
    x, y, yaw = (_number(value, "origin", path) for value in [*keys["origin"], 0.0][:3])
    if yaw:
        warn(
            f"{path}: the origin has a yaw of {yaw:g} rad. The map is turned by it here, but "
            "Nav2's AMCL ignores the yaw; for Nav2, save the map with a yaw of 0"
        )
    mode = str(keys.get("mode", "trinary")).casefold()
    if mode not in ("trinary", "scale", "raw"):
        raise InputError(f"{path}: mode must be trinary, scale or raw")
    threshold = _number(keys.get("free_thresh", _FREE_THRESHOLD), "free_thresh", path)
    negate = _number(keys.get("negate", 0), "negate", path)

    shades = np.arange(256)
    occupancy = shades / 100 if mode == "raw" else shades / 255 if negate else 1 - shades / 255
    is_free = occupancy < threshold
    is_free[_UNKNOWN_GREY] &= mode != "trinary"
    grey, opaque = _read_image(Path(path).parent / str(keys["image"]).replace("\\", "/"))
    free = is_free[grey] & opaque
    if not free.any():
        raise InputError(f"{path}: no cell of the map is free; check negate and free_thresh")
    return FreeSpace(np.ascontiguousarray(free[::-1]), resolution, (x, y, yaw))


def write_map(path: str | Path, free_space: FreeSpace) -> None:
    """The YAML file at `path`, and a PGM image of the same name beside it."""
    image = Path(path).with_suffix(".pgm")
    height, width = free_space.free.shape
    with atomic_write(image, "wb") as file:
        file.write(f"P5\n{width} {height}\n255\n".encode())
        file.write((free_space.free[::-1] * np.uint8(254)).tobytes())
    document = {
        "image": image.name,
        "mode": "trinary",
        "resolution": float(free_space.resolution),
        "origin": [float(value) for value in free_space.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": _FREE_THRESHOLD,
    }
    with atomic_write(path) as file:
        yaml.safe_dump(document, file, sort_keys=False, default_flow_style=None)


def _number(value: object, key: str, path: str | Path) -> float:
    number = float(value) if isinstance(value, int | float) else math.nan
    if isinstance(value, str):
        with suppress(ValueError):
            number = parse_number(value)
    if not abs(number) <= MAX_COORDINATE:
        raise InputError(f"{path}: {key} must be a number, not {str(value)[:40]!r}")
    return number


def _read_image(path: Path) -> tuple[Array, Array | bool]:
    from PIL import Image

    too_large = InputError(f"{path}: more cells than the limit of {MAX_GRID_CELLS:,}")
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(file, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"))
            if image.width * image.height > MAX_GRID_CELLS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):
                return (np.asarray(image) >> 8).astype(np.uint8), True
            if image.mode in ("1", "L"):
                return np.asarray(image.convert("L")), True
            pixels = np.asarray(image.convert("RGBA"))
        except Image.DecompressionBombError:
            raise too_large from None
        except (OSError, ValueError, SyntaxError) as error:
            raise InputError(f"{path}: not a readable image ({error})") from None
    return pixels[..., :3].sum(axis=2, dtype=np.uint16) // 3, pixels[..., 3] == 255
