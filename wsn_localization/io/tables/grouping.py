"""Groups rows that have the same keys."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array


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
