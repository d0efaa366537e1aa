"""Finds the mistakes that people make in files which are each well formed."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.fitting.walks.walk import Leg, Walk, legs_of
from wsn_localization.io.files.text import warn
from wsn_localization.site.free_space import FreeSpace

PIXELS = "in the plan's pixels, and not in metres"
MIRRORED = "mirrored in y, which must point up on the plan"
_TOP_SPEED = 2.5  # of a walker, in m/s
# A mark that is nearer than this to any other, in metres, is left for the fit to judge.
_STRAY = 30.0
# A turn is clear if both its arms are this many metres long, and its sine is at least this.
_SHORTEST_ARM, _LEAST_SINE = 2.0, 0.4
_MOST_NAMED = 10


def misreading(points: Array, space: FreeSpace) -> str:
    """PIXELS or MIRRORED, if the points miss the map's free space but would lie in it if so."""
    if len(points) < 3 or (inside := space.contains(points).mean()) > 0.7:
        return ""
    at = points[:, 0] + 1j * points[:, 1]
    corner, turn = complex(*space.origin[:2]), np.exp(1j * space.origin[2])
    height = len(space.free) * space.resolution
    on_plan = (at - corner) / turn
    guesses = [
        (MIRRORED, at.conj()),
        (MIRRORED, corner + turn * (on_plan.conj() + 1j * height)),
    ]
    # Any few metres, read as pixels, would fit into one free spot.
    span = max(np.ptp(at.real), np.ptp(at.imag))
    if inside < 0.5 and span > max(space.free.shape) * space.resolution:
        scaled = at * space.resolution
        guesses += [(PIXELS, corner + turn * z) for z in (scaled, scaled.conj() + 1j * height)]
    shares = [space.contains(np.column_stack([z.real, z.imag])).mean() for _, z in guesses]
    return guesses[int(np.argmax(shares))][0] if max(shares) >= 0.9 else ""


def checked_walks(walks: Sequence[Walk], premises: Premises) -> list[Walk]:
    """Refuses marks in the wrong unit, warns of mirrored ones, and drops a wild first or last."""
    legs = [leg for number, walk in enumerate(walks) for leg in legs_of(number, walk)]
    if not legs:
        return list(walks)
    names = ", ".join(dict.fromkeys(leg.walk.name for leg in legs))
    causes = set(_against_maps(legs, premises))
    if PIXELS in causes:
        raise InputError(f"{names}: the marks miss the map, and seem to be {PIXELS}")
    _check_scale(legs, names)
    if MIRRORED in causes or _turn_the_wrong_way(legs):
        warn(f"{names}: the marks seem to be {MIRRORED}")
    points = np.concatenate([leg.marked()[1] for leg in legs])
    checked = list(walks)
    for leg in legs:
        for end, gap in _wild_ends(leg, points):
            mark, walk = leg.marks[end], checked[leg.number]
            where = f"line {mark.line} of its marks" if mark.line else "its marks"
            warn(
                f"{walk.name}, {where}: the mark at t = {mark.t:.3f} s is {gap:.0f} m from all "
                "others, too far to have been reached, and was set aside"
            )
            checked[leg.number] = replace(walk, marks=[m for m in walk.marks if m.t != mark.t])
    return checked


def warn_of_unheard(listed: Collection[str], heard: Collection[str], sure: bool = False) -> None:
    """Of each listed anchor that was not heard, with the nearest name among those that were.

    With `sure`, only where a similar name was heard that is not listed.
    """
    spare = set(heard) - set(listed)
    candidates = sorted(spare if spare or sure else heard)
    for name in [name for name in listed if name not in heard][:_MOST_NAMED]:
        for nearest in get_close_matches(name, candidates, 1, 0.5 if sure else 0.0):
            warn(f"the anchor {name!r} was never heard; the nearest name that was is {nearest!r}")


def _against_maps(legs: Sequence[Leg], premises: Premises) -> Iterator[str]:
    floors = sorted({leg.floor for leg in legs if leg.floor is not None})
    for floor, space in premises.maps_by_floor(floors or None).items():
        if here := [leg.marked()[1] for leg in legs if leg.floor in (None, floor)]:
            points = np.concatenate(here)
            yield misreading(np.column_stack([points.real, points.imag]), space)


def _speeds(leg: Leg) -> Array:
    """Between each mark and the next. Taps are a second late now and then."""
    times, points = leg.marked()
    return np.asarray(np.abs(np.diff(points)) / (np.diff(times) + 1.0))


def _reckoned(leg: Leg) -> tuple[Array, Array]:
    """By the motion alone: the move, and the length of the way, from each mark to the next."""
    (times, track), marked = leg.track(), leg.marked()[0]
    way = np.append(0.0, np.cumsum(np.abs(np.diff(track))))
    return np.diff(np.interp(marked, times, track)), np.diff(np.interp(marked, times, way))


def _check_scale(legs: Sequence[Leg], names: str) -> None:
    """Only marks that are also too fast are refused, since steps can go uncounted."""
    ask = f"Are they {PIXELS}? For centimetres or the like, write x (cm) in the header"
    speeds = np.concatenate([_speeds(leg) for leg in legs])
    speed = float(np.median(speeds)) if len(speeds) else 0.0
    if moving := [leg for leg in legs if leg.guide != "line" and len(leg.marks) > 1]:
        apart = np.concatenate([np.abs(np.diff(leg.marked()[1])) for leg in moving])
        moves, ways = map(np.concatenate, zip(*map(_reckoned, moving), strict=True))
        factors = apart / np.maximum(np.abs(moves), 1.0)
        # Drift can shorten a move too, but not the whole way, nor each move by the same factor.
        is_alike = (np.abs(factors - np.median(factors)) < factors / 4) & (len(factors) > 2)
        is_wrong = (factors > 2.5) & (ways > 1.0) & (is_alike | (apart > 1.5 * ways))
        if is_wrong.mean() > 0.6:
            cause = f"the marks are {np.median(factors):.0f} times as far apart as the motion says"
            if speed > _TOP_SPEED and is_wrong.sum() > 2:  # one wild mark spoils only two
                raise InputError(f"{names}: {cause}. {ask}")
            warn(f"{names}: {cause}. {ask}")
    elif speed > 2 * _TOP_SPEED:
        warn(f"{names}: the marks need a speed of {speed:.0f} m/s. {ask}")


def _turn_the_wrong_way(legs: Sequence[Leg]) -> bool:
    """Whether the marks go left where the motion went right, by about the same angle."""
    agreeing = opposed = 0
    for leg in (leg for leg in legs if leg.guide != "line"):
        marked, moved = np.diff(leg.marked()[1]), _reckoned(leg)[0]
        is_long = np.minimum(np.abs(marked), np.abs(moved)) >= _SHORTEST_ARM
        said, done = (
            np.diff(np.angle(arms))[is_long[1:] & is_long[:-1]] for arms in (marked, moved)
        )
        is_clear = np.abs(np.sin(done)) >= _LEAST_SINE
        agreeing += int(np.sum(is_clear & (np.sin(said) * np.sin(done) > 0)))
        opposed += int(np.sum(is_clear & (np.cos(said + done) > math.cos(0.4))))
    return opposed > 3 * agreeing


def _wild_ends(leg: Leg, points: Array) -> Iterator[tuple[int, float]]:
    """The fit judges a mark by those on both sides of it, which the first and the last lack."""
    own, speeds = leg.marked()[1], _speeds(leg)
    for end in (0, -1) if len(own) > 2 else ():
        others = np.delete(points, np.abs(points - own[end]).argmin())
        if (gap := float(np.abs(others - own[end]).min())) < _STRAY:
            continue
        if leg.guide == "line":
            is_remote = gap > 2 * math.hypot(np.ptp(others.real), np.ptp(others.imag))
            is_fast = speeds[end] > 2.5 * np.delete(speeds, end).max()
            is_wild = is_fast and (is_remote or speeds[end] > _TOP_SPEED)
        else:
            move, way = (part[end] for part in _reckoned(leg))
            is_wild = abs(np.diff(own)[end]) > 1.5 * abs(move) + 0.25 * way + _STRAY / 2
        if is_wild:
            yield end, gap
