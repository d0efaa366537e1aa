"""Fits a site that has rooms and no positions, and tells what later use will give."""

from collections.abc import Iterator, Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.site.rooms.choice import RoomChoice
from wsn_localization.site.rooms.filter import RoomChain, RoomFilter
from wsn_localization.site.rooms.spots import Spots, readings_of, room_numbers
from wsn_localization.site.rooms.turns import LONGEST_TURN
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

_FOLDS = 4
_MOST_HELD_OUT = 750  # scans of one room in one fold
_BREAK = 5  # turns without a scan, which part two stretches
_MOST_NAMED = 5
# A room is named if it is taken for another for this share of the time.
_CONFUSED = 0.1
# Seconds between two sessions of a survey, in which a receiver may have been put up.
_BETWEEN_SESSIONS = 1800.0


def fit_rooms(site: Site) -> dict[str, Mapping[str, Array]]:
    if not site.zone_names:
        raise InputError("the survey has no positions, and none of its scans names a zone")
    return Spots.of(site).stored()


def confusion_of(site: Site) -> Array:
    """Shape (rooms, rooms + 1): the seconds in each room for which each room, or none, was named.

    Each fold is followed with a model of the others. It takes whole visits, since shorter stretches
    would leave the same seat and the same pocket on both sides.
    """
    rooms, count = room_numbers(site), len(site.zone_names)
    confusion, folds = np.zeros((count, count + 1)), np.full(len(rooms), -1)
    for visits in _visits(site):
        stretches = visits if len(visits) > 1 else np.array_split(visits[0], 2)
        ends = np.cumsum([len(stretch) for stretch in stretches])
        for stretch, end in zip(stretches, ends, strict=True):
            folds[stretch] = _FOLDS * (end - len(stretch) / 2) // max(ends[-1], 1)
    for fold in range(_FOLDS):
        kept = np.flatnonzero((folds != fold) & (rooms >= 0))
        parts = (np.flatnonzero((folds == fold) & (rooms == room)) for room in range(count))
        held = np.sort(np.concatenate([part[:_MOST_HELD_OUT] for part in parts]))
        if len(kept) and len(held):
            spots = Spots.learned(site.survey.subset(kept), rooms[kept], count)
            for scan, named, seconds in _named(spots, site.survey.subset(held)):
                confusion[rooms[held[scan]], named] += seconds
    return confusion


def _named(spots: Spots, survey: Survey) -> Iterator[tuple[int, int, float]]:
    """A scan's index, a room that was named around it, and for how many seconds."""
    if survey.times is None:
        yield from (
            (i, int(spots.alone(row).argmax()), 1.0) for i, row in enumerate(survey.dense())
        )
        return
    chain = RoomChain(spots)
    track, choice, room = RoomFilter(chain), RoomChoice(), 0
    for index, scan in enumerate(readings_of(survey)):
        if not 0 <= (gap := scan[0] - track.t) <= _BREAK * chain.turn:
            track, choice, gap = RoomFilter(chain), RoomChoice(), 0.0
        # What was said last holds until this scan, and the label changes halfway.
        yield from ((index - 1, room, gap / 2), (index, room, gap / 2))
        track.hear(*scan)
        room = choice.choose(track.t, track.rooms)


def room_lines(site: Site) -> list[str]:
    names, confusion = (*map(repr, site.zone_names), "unknown"), confusion_of(site)
    seconds = confusion.sum(axis=1)
    shares = confusion / np.fmax(seconds, 1e-9)[:, None]
    # Without times, the number of a room's scans says nothing of how much it is used.
    weights = np.sign(seconds) if site.survey.times is None else seconds
    right = np.diag(shares) @ weights / max(weights.sum(), 1e-9)
    lines = [f"Expected in use (whole visits held out):\n  right room: {right:.0%}"]
    if lack := _lack(site):
        lines = [
            f"The survey is too short to tell what later use will give: it has {lack}",
            f"  within the survey, right room: {right:.0%}; later use may give much less",
            "To find out, walk from room to room a few times, and rest where you usually do.",
        ]
    np.fill_diagonal(shares, 0.0)
    worst = np.argsort(-shares.max(axis=1), kind="stable")[:_MOST_NAMED]
    lines += [
        f"Survey more in {names[room]}: it is taken for {names[shares[room].argmax()]} "
        f"{shares[room].max():.0%} of the time"
        for room in worst
        if shares[room].max() >= _CONFUSED
    ]
    return lines


def _lack(site: Site) -> str:
    """What later use will have and the survey has not, if anything."""
    names, spots = site.zone_names, Spots.of(site)
    once = [repr(name) for name, own in zip(names, _visits(site), strict=True) if len(own) == 1]
    if 2 * len(once) > len(names):
        return f"one visit to {_listed(once)}"
    passages = spots.moves[spots.rooms[:, None] != spots.rooms].sum()
    return "few walks from room to room" if passages < len(names) - 1 else ""


def _visits(site: Site) -> list[list[Array]]:
    """For each room, the scans of each visit to it."""
    rooms, times = room_numbers(site), site.survey.times
    stamps = np.arange(len(rooms), dtype=float) if times is None else times
    scans = (np.flatnonzero(rooms == room) for room in range(len(site.zone_names)))
    return [
        np.split(own, np.flatnonzero(abs(np.diff(stamps[own])) > LONGEST_TURN) + 1) for own in scans
    ]


def late_receivers(site: Site) -> list[str]:
    """Advice on the receivers that were first heard after some rooms had been surveyed."""
    survey, lines = site.survey, []
    if survey.times is None:
        return []
    first = np.full(len(survey.anchors), np.inf)
    np.minimum.at(first, survey.columns, survey.times[survey.rows()])
    last = {n: survey.times[site.survey_zones == n].max(initial=-np.inf) for n in site.zone_names}
    last = {name: t for name, t in last.items() if np.isfinite(t)}
    for anchor, since in zip(survey.anchors, first, strict=True):
        if older := [repr(name) for name, t in last.items() if t < since - _BETWEEN_SESSIONS]:
            lines.append(f"If receiver {anchor!r} is new, survey again in {_listed(older)}")
    return lines if len(lines) <= _MOST_NAMED else []  # So many come with new ground.


def _listed(names: list[str]) -> str:
    more = len(names) - 4 * _MOST_NAMED
    return ", ".join(names[: 4 * _MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
