"""The site file: a NumPy .npz archive with a format version and no pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import IO, TypedDict

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_ANCHORS, MAX_GRID_CELLS, MAX_SURVEY_SCANS, MAX_ZONES
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import EXPANSION_ALLOWANCE, MAX_EXPANSION, MAX_SITE_BYTES
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

# Format 2 adds a map for each floor. A site without those is written as format 1, which every
# release opens.
FORMAT_VERSION = 2
_SURVEY_ARRAYS = [field.name for field in fields(Survey) if field.name != "anchors"]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError)
_NONSENSE = (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError)


class _MapEntry(TypedDict):
    shape: tuple[int, ...]
    resolution: float
    origin: list[float]


class _ZoneEntry(TypedDict):
    name: str
    floor: int | None
    geometry: Mapping[str, object]


def save_site(path: str | Path, site: Site) -> None:
    """The same site always gives the same bytes."""
    with atomic_write(path, "wb") as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in _arrays(site).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def replace_site(path: Path, site: Site) -> Path | None:
    """Saves a renewed site, and gives the path at which the file that it replaces is kept.

    The file as surveyed has a name of its own, so that later renewals never push it out.
    """
    kept = None
    if path.is_file():
        old = path.read_bytes()
        # A zip archive holds its members' names as plain text.
        label = "previous" if b"models/renewal/" in old else "surveyed"
        kept = path.with_name(f"{path.stem}.{label}{path.suffix}")
        with atomic_write(kept, "wb") as file:
            file.write(old)
    save_site(path, site)
    return kept


def load_site(path: str | Path) -> Site:
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise InputError(f"{path}: not a site file; `wsn-loc fit` makes one from a survey")
        try:
            return _site(_read_arrays(file, path))
        except InputError:
            raise
        except (*_DAMAGE, *_NONSENSE) as error:
            raise InputError(
                f"{path}: the site file is truncated or damaged ({error}); copy or fit it again"
            ) from None


def _arrays(site: Site) -> dict[str, Array]:
    space = site.free_space
    contents: dict[str, object] = {
        "anchors": list(site.survey.anchors),
        "placed_anchors": list(site.anchor_positions),
        "zones": [
            {
                "name": zone.name,
                "floor": None if zone.floor is None else int(zone.floor),
                "geometry": zone.shape.__geo_interface__,
            }
            for zone in site.zones
        ],
        "map": space and _map_entry(space),
        "models": {model: list(arrays) for model, arrays in site.models.items()},
    }
    if site.floor_maps:
        contents["floor_maps"] = {
            str(floor): _map_entry(plan) for floor, plan in site.floor_maps.items()
        }
    arrays = {
        "format_version": np.array(FORMAT_VERSION if site.floor_maps else 1),
        "contents": np.frombuffer(json.dumps(contents).encode(), np.uint8),
    }
    points = [[*point, np.nan][:3] for point in site.anchor_positions.values()]
    arrays["anchor_positions"] = np.array(points, float).reshape(-1, 3)
    for name in _SURVEY_ARRAYS:
        if (array := getattr(site.survey, name)) is not None:
            arrays[f"survey/{name}"] = array.astype(str) if name == "zones" else array
    if space is not None:
        arrays["map"] = np.packbits(space.free)
    for floor, plan in site.floor_maps.items():
        arrays[f"floor_maps/{floor}"] = np.packbits(plan.free)
    for model, values in site.models.items():
        arrays |= {f"models/{model}/{name}": np.asarray(array) for name, array in values.items()}
    return arrays


def _map_entry(space: FreeSpace) -> _MapEntry:
    origin = [float(value) for value in space.origin]
    return {"shape": space.free.shape, "resolution": float(space.resolution), "origin": origin}


def _read_arrays(file: IO[bytes], path: str | Path) -> dict[str, Array]:
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_SITE_BYTES, EXPANSION_ALLOWANCE + MAX_EXPANSION * file.seek(0, 2))
        if size > limit:
            raise InputError(f"{path}: expands to {size:,} bytes, past the limit of {limit:,}")
        if "format_version.npy" not in archive.namelist():
            raise InputError(f"{path}: not a site file, since it has no format version")
        version = int(_read_array(archive, "format_version.npy"))
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(
                f"{path}: site format {version} is newer than this release's format "
                f"{FORMAT_VERSION}; upgrade wsn_localization, or fit the survey again"
            )
        return {name[:-4]: _read_array(archive, name) for name in archive.namelist()}


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # Reaching the end is what checks the CRC.
        if member.read(1):
            raise ValueError(f"{name} is longer than its array")
    return np.asarray(array)


def _site(arrays: dict[str, Array]) -> Site:
    contents = json.loads(arrays["contents"].tobytes())
    parts = {name: arrays[key] for name in _SURVEY_ARRAYS if (key := f"survey/{name}") in arrays}
    survey = Survey(tuple(contents["anchors"]), **parts)
    _check(survey)
    return Site(
        survey,
        dict(zip(contents["placed_anchors"], arrays["anchor_positions"], strict=True)),
        _zones(contents["zones"]),
        contents["map"] and _free_space(contents["map"], arrays["map"]),
        {
            model: {name: arrays[f"models/{model}/{name}"] for name in names}
            for model, names in contents["models"].items()
        },
        {
            int(floor): _free_space(entry, arrays[f"floor_maps/{floor}"])
            for floor, entry in contents.get("floor_maps", {}).items()
        },
    )


def _check(survey: Survey) -> None:
    offsets, columns = survey.offsets, survey.columns
    labels = (survey.positions, survey.floors, survey.zones, survey.times)
    if len(survey) > MAX_SURVEY_SCANS or len(survey.anchors) > MAX_ANCHORS:
        raise ValueError("its survey is past the limits")
    if not (
        offsets[0] == 0
        and offsets[-1] == len(columns) == len(survey.rssi)
        and (np.diff(offsets) >= 0).all()
        and ((columns >= 0) & (columns < len(survey.anchors))).all()
        and all(label is None or len(label) == len(survey) for label in labels)
    ):
        raise ValueError("its survey's arrays don't agree")


def _zones(entries: list[_ZoneEntry]) -> tuple[Zone, ...]:
    if not entries:
        return ()
    from shapely.geometry import shape

    kinds = {entry["geometry"]["type"] for entry in entries}
    if len(entries) > MAX_ZONES or not kinds <= {"Polygon", "MultiPolygon"}:
        raise ValueError("its zones are past the limit, or not polygons")
    return tuple(Zone(entry["name"], shape(entry["geometry"]), entry["floor"]) for entry in entries)


def _free_space(entry: _MapEntry, bits: Array) -> FreeSpace:
    height, width = entry["shape"]
    if not 0 < height * width <= min(MAX_GRID_CELLS, 8 * len(bits)):
        raise ValueError("its map is past the limit, or cut short")
    free = np.unpackbits(bits, count=height * width).reshape(height, width).view(bool)
    x, y, yaw = entry["origin"]
    return FreeSpace(free, entry["resolution"], (x, y, yaw))
