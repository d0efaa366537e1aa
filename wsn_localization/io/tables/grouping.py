"""Groups rows into scans, and puts scans in an order that doesn't depend on the file's."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.survey import Survey

# Shorter runs of rising time are shuffled rows, not walks that each have their own clock.
_SCANS_IN_A_WALK = 8
# Packets are one scan within this many seconds, unless the position jumps by this many metres.
_PACKET_WINDOW, _PACKET_STRIDE = 1.0, 0.5


def run_starts(keys: Sequence[Array]) -> Array:
    """True for each row that differs from the one before it in any key."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def group_rows(keys: Sequence[Array]) -> tuple[Array, Array]:
    """Each row's group, numbered as they first appear, and each group's first row."""
    starts = run_starts(keys)
    heads = np.flatnonzero(starts)
    order = np.lexsort([key[heads] for key in keys])
    is_first = run_starts([key[heads[order]] for key in keys])
    firsts = heads[order[is_first]]
    numbers = np.argsort(np.argsort(firsts))
    groups = np.empty(len(heads), np.intp)
    groups[order] = numbers[np.cumsum(is_first) - 1]
    return groups[np.cumsum(starts) - 1], np.sort(firsts)


def occurrence(keys: Sequence[Array]) -> Array:
    """How many earlier rows have the same keys."""
    order = np.lexsort(list(keys))
    starts = run_starts([key[order] for key in keys])
    counts = np.empty(len(order), np.intp)
    counts[order] = np.arange(len(order)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
    return counts


def merge_repeats(
    scans: Array, anchors: Array, values: Sequence[Array]
) -> tuple[Array, Array, list[Array]]:
    """Readings by scan and then by anchor, with the mean where a scan names an anchor again."""
    keys = scans.astype(np.int64) * (int(anchors.max(initial=0)) + 1) + anchors
    if (keys[1:] > keys[:-1]).all():
        return scans, anchors, list(values)
    order = np.argsort(keys, kind="stable")
    heads = np.flatnonzero(run_starts([keys[order]]))
    counts = np.diff(heads, append=len(keys))
    means = [np.add.reduceat(value[order], heads) / counts for value in values]
    return scans[order[heads]], anchors[order[heads]], means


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
