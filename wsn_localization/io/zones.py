"""Zones as GeoJSON polygons."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.core.limits import MAX_NAME_LENGTH, MAX_POLYGON_VERTICES, MAX_ZONES
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import MAX_COORDINATE, MAX_GEOJSON_BYTES
from wsn_localization.io.files.text import read_text, warn
from wsn_localization.io.tables.coordinates import in_metres
from wsn_localization.io.tables.headers import LENGTH_UNITS
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.names import one_spelling
from wsn_localization.site.zones import Zone

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry


def read_zones(path: str | Path, layout: Layout = DETECT) -> tuple[Zone, ...]:
    """One zone for each polygon feature. Points and lines, such as doors, are left out."""
    features = _features(path, layout)
    if len(features) > MAX_ZONES:
        raise InputError(f"{path}: more zones than the limit of {MAX_ZONES:,}")
    zones = []
    for number, feature in enumerate(features, 1):
        where = f"{path}, feature {number}"
        if not isinstance(feature, dict):
            raise InputError(f"{where}: not a GeoJSON feature")
        feature = _folded(feature)
        geometry = _folded(feature.get("geometry"))
        kind = str(geometry.get("type")).casefold()
        if kind not in ("polygon", "multipolygon"):
            continue
        polygons = geometry.get("coordinates")
        shape = _shape([polygons] if kind == "polygon" else polygons, where, layout)
        properties = _folded(feature.get("properties"))
        zones.append(Zone(_name(properties, where), shape, _floor(properties, where)))
    if not zones:
        raise InputError(f"{path}: holds no polygon")
    if len(zones) < len(features):
        warn(f"{path}: {len(features) - len(zones)} features are no polygons, and were left out")
    names = one_spelling([zone.name for zone in zones], path)
    return tuple(replace(zone, name=name) for zone, name in zip(zones, names, strict=True))


def write_zones(path: str | Path, zones: Sequence[Zone]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": zone.name}
            | ({} if zone.floor is None else {"floor": int(zone.floor)}),
            "geometry": zone.shape.__geo_interface__,
        }
        for zone in zones
    ]
    with atomic_write(path) as file:
        json.dump({"type": "FeatureCollection", "features": features}, file, ensure_ascii=False)
        file.write("\n")


def _features(path: str | Path, layout: Layout) -> list[object]:
    text = read_text(path, MAX_GEOJSON_BYTES, layout.encoding)
    try:
        # Numbers stay text until they are used, so that a room called 1.10 keeps its name.
        document = json.loads(text, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be GeoJSON") from None
    members = _folded(document)
    features = [document] if "geometry" in members else members.get("features", document)
    if not isinstance(features, list):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection")
    return features


def _folded(members: object) -> dict[str, object]:
    if not isinstance(members, dict):
        return {}
    return {key.strip().casefold(): value for key, value in members.items()}


def _name(properties: dict[str, object], where: str) -> str:
    name = properties.get("name")
    if not isinstance(name, str) or not (name := name.strip()):
        raise InputError(f"{where}: the polygon has no property 'name'")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{where}: the name is past the limit of {MAX_NAME_LENGTH} characters")
    if name == UNKNOWN_ZONE:
        raise InputError(f"{where}: the name {name!r} is kept for when no zone can be told")
    return name.encode(errors="replace").decode()


def _floor(properties: dict[str, object], where: str) -> int | None:
    floor = properties.get("floor")
    if floor in (None, ""):
        return None
    with suppress(ValueError):
        if (number := float(str(floor))).is_integer() and abs(number) <= 1e6:
            return int(number)
    raise InputError(f"{where}: floor {str(floor)[:40]!r} is not a whole number")


def _shape(polygons: object, where: str, layout: Layout) -> "BaseGeometry":
    from shapely.geometry import Polygon
    from shapely.ops import unary_union
    from shapely.validation import explain_validity

    try:
        if not isinstance(polygons, list):
            raise TypeError
        if sum(len(ring) for rings in polygons for ring in rings) > MAX_POLYGON_VERTICES:
            raise InputError(f"{where}: more vertices than the limit of {MAX_POLYGON_VERTICES:,}")
        outlines = [[_ring(ring, where, layout) for ring in rings] for rings in polygons]
        parts = [Polygon(rings[0], rings[1:]) for rings in outlines]
        first = parts[0]
    except InputError:
        raise
    except (TypeError, ValueError, IndexError, KeyError):
        raise InputError(f"{where}: coordinates must be rings of 3 or more [x, y]") from None
    for part in parts:
        if not part.is_valid:
            raise InputError(f"{where}: the outline is not valid: {explain_validity(part)}")
    return first if len(parts) == 1 else unary_union(parts)


def _ring(ring: list[list[str]], where: str, layout: Layout) -> Array:
    points = np.array([[float(x), float(y)] for x, y, *_ in ring])
    if len(points) < 3 or not all(isinstance(point, list) for point in ring):
        raise ValueError
    if not np.isfinite(points).all():
        raise InputError(f"{where}: a coordinate is not a finite number")
    if not (np.abs(points) <= MAX_COORDINATE).all():
        raise InputError(f"{where}: a coordinate is past the limit of {MAX_COORDINATE:g} m")
    return in_metres(points * LENGTH_UNITS[layout.length_unit or "m"], where, layout)
