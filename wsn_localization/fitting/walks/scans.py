"""The scans of many walks as one survey."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.walks.walk import Walk, times_of
from wsn_localization.site.survey import Survey

# Cross-validation takes a silence of 20 s for the end of a walk.
_GAP = 60.0


def gather(walks: Sequence[Walk]) -> tuple[Survey, Array]:
    """An unlabelled survey whose times are on each walk's own clock, and each scan's walk."""
    scans = [scan for walk in walks for scan in walk.scans]
    numbers: dict[str, int] = {}
    columns = [numbers.setdefault(name, len(numbers)) for scan in scans for name in scan.anchors]
    ages = None
    if any(scan.age is not None for scan in scans):
        each = [np.full(len(s.rssi), np.nan) if s.age is None else s.age for s in scans]
        ages = np.concatenate(each, dtype=np.float32)
    survey = Survey(
        tuple(numbers),
        np.cumsum([0, *(len(scan.anchors) for scan in scans)]),
        np.array(columns, np.int32),
        np.concatenate([[], *(scan.rssi for scan in scans)], dtype=np.float32),
        ages,
        times=times_of(scans),
    )
    return survey, np.repeat(np.arange(len(walks)), [len(walk.scans) for walk in walks])


def one_after_another(times: Array, walks: Array) -> Array:
    """The times on one clock, on which each walk starts well after the one before has ended."""
    steps = np.where(np.diff(walks) == 0, np.diff(times), _GAP)
    return np.append(0.0, np.cumsum(steps))[: len(times)]
