"""A survey's scans as a whole: their order, their packets, and those that stray."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.io.tables.grouping import group_rows, merge_repeats, run_starts
from wsn_localization.site.survey import Survey

# Shorter runs of rising time are shuffled rows, not walks that each have their own clock.
_SCANS_IN_A_WALK = 8
# Packets are one scan within this many seconds, unless the position jumps by this many metres.
_PACKET_WINDOW, _PACKET_STRIDE = 1.0, 0.5
# A place strays if its few nearest are this many metres away, and this many times as far as usual.
_STRAY_METRES, _STRAY_FACTOR = 30.0, 8.0


def in_standard_order(survey: Survey) -> Survey:
    """By time, place, zone and content; but walks whose clocks overlap keep the file's order."""
    if survey.times is not None and _has_overlapping_walks(survey.times):
        return survey
    # Whole numbers, so that the sum is exact in any order.
    weights = np.round(survey.rssi * 16.0) * (1 + survey.columns.astype(np.int64) * 7919 % 1009)
    keys = [np.bincount(survey.rows(), weights, len(survey))]
    keys += [] if survey.zones is None else [survey.zones]
    keys += [] if survey.positions is None else list(survey.positions.T[::-1])
    keys += [label for label in (survey.floors, survey.times) if label is not None]
    return survey.subset(np.lexsort(keys))


def gather_packets(survey: Survey) -> Survey:
    """A survey of single packets as scans: each second's mean levels, at its mean position."""
    times, positions = survey.times, survey.positions
    if times is None or len(survey.anchors) < 2 or np.median(np.diff(survey.offsets)) > 1:
        return survey
    keys = [np.floor((times - times.min()) / _PACKET_WINDOW)]
    keys += [label for label in (survey.floors, survey.zones) if label is not None]
    starts = run_starts(keys)
    if positions is not None:
        starts[1:] |= np.linalg.norm(np.diff(positions, axis=0), axis=1) > _PACKET_STRIDE
    heads = np.flatnonzero(starts)
    counts = np.diff(heads, append=len(survey))
    values = [value for value in (survey.rssi, survey.ages) if value is not None]
    scans = (np.cumsum(starts) - 1)[survey.rows()]
    scans, columns, means = merge_repeats(scans, survey.columns, values)
    return Survey(
        survey.anchors,
        np.concatenate([[0], np.cumsum(np.bincount(scans, minlength=len(heads)))]),
        columns,
        means[0].astype(np.float32),
        None if survey.ages is None else means[1].astype(np.float32),
        None if positions is None else np.add.reduceat(positions, heads) / counts[:, None],
        None if survey.floors is None else survey.floors[heads],
        None if survey.zones is None else survey.zones[heads],
        times[heads + counts - 1],
    )


def _has_overlapping_walks(times: Array) -> bool:
    walks = np.split(times, np.flatnonzero(np.diff(times) < 0) + 1)
    if len(walks) == 1 or len(times) < _SCANS_IN_A_WALK * len(walks):
        return False
    # Rows that are merely out of place interleave with the rest at only a few points.
    walk_of = np.repeat(np.arange(len(walks)), [len(walk) for walk in walks])
    changes = np.count_nonzero(np.diff(walk_of[np.argsort(times, kind="stable")]))
    return bool(changes > 4 * len(walks))


def distances_of_strays(positions: Array) -> Array:
    """For each scan, how far it lies from the rest if that must be a mistake, and otherwise 0."""
    from scipy.spatial import cKDTree

    places, firsts = group_rows(list(np.floor(positions / 2.0).T))
    if len(firsts) < 5:
        return np.zeros(len(positions))
    # A large survey may have a few mistakes that lie together.
    points, neighbours = positions[firsts], min(1 + len(firsts) // 20, 3)
    gaps = cKDTree(points).query(points, neighbours + 1)[0][:, -1]
    limit = max(_STRAY_METRES, _STRAY_FACTOR * float(np.percentile(gaps, 75)))
    return np.asarray(np.where(gaps > limit, gaps, 0.0)[places])
