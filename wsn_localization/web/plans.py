"""Floor plans, rooms and anchors in the form that the page draws."""

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_GRID_CELLS
from wsn_localization.io.files.yaml_files import read_yaml
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.zones import Zone
from wsn_localization.web.page import Json

# Phones refuse to draw much larger pictures.
_LONGEST_SIDE = 4096
_OUTSIDE, _FLOOR, _WALL = (0, 0, 0, 0), (255, 255, 255, 255), (71, 85, 105, 255)
# An occupancy grid has free, occupied and unknown cells. More shades make it a drawing.
_SHADES_OF_A_GRID = 4
_PICTURE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF", "WEBP")


@dataclass(frozen=True)
class Plan:
    """A picture whose lower left corner lies at `origin`; a floor of None means every floor.

    `size` is the map's width and height in cells of `resolution` metres. `png` may be smaller.
    """

    floor: int | None
    png: bytes
    size: tuple[int, int]
    resolution: float
    origin: tuple[float, float, float]


def grid_plan(floor: int | None, space: FreeSpace, map_file: Path | None = None) -> Plan:
    """Free space with walls round it, or the map file's own picture if that is a drawing."""
    size = space.free.shape[1], space.free.shape[0]
    picture = read_picture(image_of(map_file)) if map_file else None
    if picture is None or picture.size != size or picture.getcolors(_SHADES_OF_A_GRID):
        picture = _walls(space.free[::-1])
    return Plan(floor, png_of(picture), size, space.resolution, space.origin)


def image_of(map_file: Path) -> Path:
    """The picture that a map_server file names."""
    document = read_yaml(map_file)
    members = document.items() if isinstance(document, dict) else ()
    image = next((value for key, value in members if key.strip().casefold() == "image"), "")
    return map_file.parent / str(image).replace("\\", "/")


def read_picture(path: Path, as_stored: bool = False) -> Image.Image:
    """Upright, as a camera's EXIF tag asks, and on white where it is transparent.

    `as_stored` does neither, since a map's reader does not.
    """
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(file, formats=_PICTURE_FORMATS)
            if image.width * image.height > MAX_GRID_CELLS:
                raise Image.DecompressionBombError
            upright = image if as_stored else ImageOps.exif_transpose(image) or image
            if upright.mode.startswith("I"):  # 16 bits of grey
                upright = Image.fromarray((np.asarray(upright) >> 8).astype(np.uint8))
            upright = upright.convert("RGBA")
        except Image.DecompressionBombError:
            raise InputError(f"{path}: more pixels than the limit of {MAX_GRID_CELLS:,}") from None
        except (OSError, ValueError, SyntaxError):
            raise InputError(
                f"{path}: not a readable picture; give a PNG, JPEG, WebP, GIF, BMP, TIFF or PGM"
            ) from None
    if as_stored:
        return upright
    return Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")


def png_of(picture: Image.Image, longest_side: int = _LONGEST_SIDE) -> bytes:
    factor, buffer = -(-max(picture.size) // longest_side), io.BytesIO()
    picture.reduce(factor).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def plans_json(plans: Sequence[Plan]) -> list[Json]:
    return [
        {
            "floor": plan.floor,
            "url": f"/plans/{index}.png",
            "size": plan.size,
            "resolution": float(plan.resolution),
            "origin": [float(value) for value in plan.origin],
        }
        for index, plan in enumerate(plans)
    ]


def rooms_json(zones: Iterable[Zone]) -> list[Json]:
    """Each room's polygons, as lists of rings that do not repeat their first corner."""
    return [
        {
            "name": zone.name,
            "floor": zone.floor,
            "polygons": [
                [list(ring.coords)[:-1] for ring in (part.exterior, *part.interiors)]
                for part in getattr(zone.shape, "geoms", [zone.shape])
            ],
        }
        for zone in zones
    ]


def anchors_json(positions: Mapping[str, Array], floors: Mapping[str, int]) -> list[Json]:
    return [
        {"name": name, "x": float(point[0]), "y": float(point[1]), "floor": floors.get(name)}
        for name, point in positions.items()
    ]


def _walls(free: Array) -> Image.Image:
    from scipy.ndimage import maximum_filter

    shades = np.where(free, np.uint8(1), maximum_filter(free, 5) * np.uint8(2))
    return Image.fromarray(np.array([_OUTSIDE, _FLOOR, _WALL], np.uint8)[shades])
