"""The rooms in a GeoJSON file. Whatever else the file holds is written back as it was."""

import copy
import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_POLYGON_VERTICES, MAX_ZONES
from wsn_localization.io.files.limits import MAX_GEOJSON_BYTES
from wsn_localization.io.files.text import read_text
from wsn_localization.io.tables.coordinates import in_metres
from wsn_localization.io.tables.layout import DETECT
from wsn_localization.io.zones import read_zones
from wsn_localization.web.drawing.edited_file import read_back
from wsn_localization.web.page import Json, floor_number, listed, member, name_text, number


@dataclass(frozen=True)
class _Number:
    """A number as the file spells it, so that 1.10 and a 20-digit id come back unchanged."""

    text: str

    def __str__(self) -> str:
        return self.text


class RoomsDocument:
    """A room's `id` is the place of its feature in the file, and null for a new one."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        self._document = _collection(path)
        is_bare = isinstance(self._document, list)
        self._features = self._document if is_bare else _get(self._document, "features")
        self._rooms = {
            index: _room(index, feature, f"{path}, feature {index + 1}")
            for index, feature in enumerate(self._features)
            if _kind(feature) in ("polygon", "multipolygon")
        }
        for room in self._rooms.values():  # degrees are refused, since the page draws in metres
            in_metres(np.array([corner[:2] for corner in room["polygons"][0][0]]), path, DETECT)

    def content(self) -> Json:
        return list(self._rooms.values())

    def rewritten(self, content: Json) -> bytes:
        features: dict[int, Json] = dict(enumerate(self._features))
        rooms = [_checked(room) for room in listed(content, "the rooms", MAX_ZONES)]
        deleted = set(self._rooms)
        for index, room in enumerate(rooms, len(features)):
            if room["id"] in deleted:
                deleted.remove(room["id"])
                features[room["id"]] = _changed(features[room["id"]], self._rooms[room["id"]], room)
            else:
                features[index] = _changed({"type": "Feature"}, {}, room)
        kept = [feature for index, feature in features.items() if index not in deleted]
        document: Json = kept
        if isinstance(self._document, dict):
            document = {**self._document, _key(self._document, "features"): kept}
        data = (_dumped(document) + "\n").encode(errors="backslashreplace")
        if rooms:
            self._check(data, kept)
        return data

    def _check(self, data: bytes, features: list[Json]) -> None:
        try:
            read_back(data, self._name, read_zones)
        except InputError as error:
            if not (match := re.fullmatch(r".*?, feature (\d+): (.*)", str(error))):
                raise
            name = _get(_get(features[int(match[1]) - 1], "properties"), "name")
            raise InputError(f"room {name}: {match[2]}") from None


def _collection(path: Path) -> Json:
    text = read_text(path, MAX_GEOJSON_BYTES) if path.exists() else ""
    if not text.strip():
        return {"type": "FeatureCollection", "features": []}
    try:
        document = json.loads(text, parse_float=_Number, parse_int=_Number)
        _dumped(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be GeoJSON") from None
    if _get(document, "geometry") is not None:
        return {"type": "FeatureCollection", "features": [document]}
    if not isinstance(document, list) and not isinstance(_get(document, "features"), list):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection")
    return document


def _room(index: int, feature: Json, where: str) -> Json:
    """A room with no name or a crossed outline still opens, so that it can be mended."""
    properties, polygons = (
        _get(feature, "properties"),
        _get(_get(feature, "geometry"), "coordinates"),
    )
    name, floor = _get(properties, "name"), _get(properties, "floor")
    try:
        polygons = [
            [_open_ring([[float(str(x)) for x in corner] for corner in ring]) for ring in rings]
            for rings in ([polygons] if _kind(feature) == "polygon" else polygons)
        ]
        storey = None if floor in (None, "") else float(str(floor))
        return {
            "id": index,
            "name": "" if name is None else str(name).strip(),
            "floor": floor_number(
                int(storey) if storey is not None and storey % 1 == 0 else storey
            ),
            "polygons": _checked_polygons(polygons),
        }
    except (TypeError, ValueError, InputError):
        raise InputError(
            f"{where}: a room needs rings of 3 or more [x, y], and a whole number for any floor"
        ) from None


def _open_ring(ring: list[Json]) -> list[Json]:
    return ring[:-1] if len(ring) > 1 and ring[0] == ring[-1] else ring


def _checked(room: Json) -> Json:
    index = member(room, "id")
    return {
        "id": index if type(index) is int else None,
        "name": name_text(member(room, "name"), "each room"),
        "floor": floor_number(member(room, "floor")),
        "polygons": _checked_polygons(member(room, "polygons")),
    }


def _checked_polygons(polygons: Json) -> Json:
    def parts(value: Json, least: int) -> list[Json]:
        if len(listed(value, "an outline", MAX_POLYGON_VERTICES)) < least:
            raise InputError("an outline needs 3 or more corners, each with x and y")
        return list(value)

    return [
        [
            [[number(x, "a coordinate") for x in parts(corner, 2)] for corner in parts(ring, 3)]
            for ring in parts(rings, 1)
        ]
        for rings in parts(polygons, 1)
    ]


def _changed(feature: Json, before: Json, room: Json) -> Json:
    """A copy of the feature in which only what the user changed is replaced."""
    feature = copy.deepcopy(feature)
    for name in ("name", "floor"):
        if room[name] != before.get(name):
            properties = _members(feature, "properties")
            properties[_key(properties, name)] = room[name]
    if room["polygons"] != before.get("polygons"):
        geometry = _members(feature, "geometry")
        closed = [[[*ring, ring[0]] for ring in rings] for rings in room["polygons"]]
        is_multiple = len(closed) > 1 or _kind(feature) == "multipolygon"
        geometry[_key(geometry, "type")] = "MultiPolygon" if is_multiple else "Polygon"
        geometry[_key(geometry, "coordinates")] = closed if is_multiple else closed[0]
        for stale in (feature, geometry):
            stale.pop("bbox", None)
    return feature


def _key(members: dict[str, Json], name: str) -> str:
    """The file's own spelling of a key, which `fit` reads in any letter case."""
    return next((key for key in reversed(members) if key.strip().casefold() == name), name)


def _get(members: Json, name: str) -> Json:
    return members.get(_key(members, name)) if isinstance(members, dict) else None


def _members(parent: dict[str, Json], name: str) -> Json:
    if not isinstance(_get(parent, name), dict):
        parent[_key(parent, name)] = {}
    return _get(parent, name)


def _kind(feature: Json) -> str:
    return str(_get(_get(feature, "geometry"), "type")).casefold()


def _dumped(value: Json) -> str:
    """JSON with a line for each object in a list, which is a line for each feature."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_dumped(k)}: {_dumped(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        if value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(map(_dumped, value)) + "\n]"
        return "[" + ", ".join(map(_dumped, value)) + "]"
    return value.text if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)
