"""The ranges to expect from anchors whose positions are given, when none has been measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.site.range_map import RangeMap

# What a UWB module's ranges are like, for anchors that were never measured.
USUAL_NOISE = 0.12
USUAL_PERSISTENCE = (0.2, 2.0)
# Anchors resolve the height once they leave their best plane by this many metres (root mean
# square), and by this share of their spread along it.
_LEAST_RELIEF, _LEAST_RELIEF_SHARE = 0.5, 0.1
_LEAST_BREADTH = 0.05
# An antenna whose height was not given may be this many metres from z = 0.
_UNTOLD_HEIGHT = 1.0
_LOWEST_STOREY = 2.0


def anchor_dimensions(anchor_positions: Mapping[str, Array]) -> int:
    """3 if the anchors' heights differ enough for ranges to tell the target's, else 2."""
    places = places_of(anchor_positions)
    if len(places) < 4 or np.isnan(places).any():
        return 2
    widest, _, relief = _spreads(places)
    return 3 if relief >= max(_LEAST_RELIEF, _LEAST_RELIEF_SHARE * widest) else 2


def given_range_map(
    anchor_positions: Mapping[str, Array], dimensions: int, height: float | None = None
) -> RangeMap:
    """From the anchors' positions alone. An anchor with no z is level with the target."""
    places = places_of(anchor_positions)
    if len(places) <= dimensions:
        raise InputError(
            f"too few anchors for a fix: ranges need the positions of at least {dimensions + 1} "
            f"anchors in {dimensions}D, and there are {len(places)}"
        )
    if dimensions == 3 and np.isnan(places).any():
        raise InputError("a 3D site with no survey needs every anchor's z")
    if _spreads(places[:, :2])[1] < _LEAST_BREADTH:
        raise InputError(
            "the anchors lie on one line, so ranges can't tell one side of it from the other; "
            "move one off the line, or add a walk with marks"
        )
    known = unmeasured(anchor_positions, dimensions, height or 0.0)
    return replace(known, height_deviation=_UNTOLD_HEIGHT) if height is None else known


def storeyed_range_map(
    anchor_positions: Mapping[str, Array], floors: Mapping[str, int], height: float | None
) -> RangeMap:
    """For anchors on several floors. Their z may count from their own floor or from the lowest."""
    if unknown := [name for name in anchor_positions if name not in floors]:
        raise InputError(f"the anchor {unknown[0]!r} has no floor, but others have")
    own, places = np.array([floors[name] for name in anchor_positions]), places_of(anchor_positions)
    known = given_range_map(anchor_positions, 2, height)
    for floor in np.unique(own).tolist():
        here = {name: at for name, at in anchor_positions.items() if floors[name] == floor}
        try:
            given_range_map(here, 2)
        except InputError as error:
            raise InputError(f"floor {floor}: {error}") from None
        rise = np.median(places[own == floor, 2]) - np.median(places[own == own.min(), 2])
        known.places[own == floor, 2] -= rise if rise > _LOWEST_STOREY else 0.0
    return replace(known, floors=own)


def unmeasured(anchor_positions: Mapping[str, Array], dimensions: int, height: float) -> RangeMap:
    places = np.nan_to_num(places_of(anchor_positions), nan=height)
    count, nothing = len(places), np.zeros((0, 0, 0, 0), np.float32)
    return RangeMap(
        np.array(list(anchor_positions), str),
        places,
        np.zeros(count),
        np.full(count, USUAL_NOISE),
        np.zeros(count, bool),
        height,
        *USUAL_PERSISTENCE,
        low=places.min(axis=0)[:dimensions],
        high=places.max(axis=0)[:dimensions],
        origin=np.zeros(2),
        spacing=1.0,
        storeys=np.zeros(1, int),
        residual=nothing,
        deviation=nothing,
    )


def places_of(anchor_positions: Mapping[str, Array]) -> Array:
    return np.array([[*at, np.nan][:3] for at in anchor_positions.values()], float).reshape(-1, 3)


def _spreads(points: Array) -> Array:
    """The root mean square extent along each principal axis, the widest first."""
    centred = points - points.mean(axis=0)
    return np.asarray(np.linalg.svd(centred, compute_uv=False) / np.sqrt(len(points)))
