"""What WKNN takes from a survey: its reference points, and the size of its own errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.lv2015.wknn import Neighbours, Wknn
from wsn_localization.site.survey import Survey

# The thesis takes the largest error of 50 test positions, which is this quantile.
_BOUND_QUANTILE = 0.98
_TEST_SCANS = 300
# Scans this close in time, at no more than walking pace, are one walk and share their errors.
_WALK_SECONDS, _WALK_SPEED = 6.0, 1.5
# No fix is trusted beyond this, in metres, even along an axis on which the survey is flat.
_SMALLEST_ERROR = 0.05


def reference_points(survey: Survey) -> Survey:
    """One scan for each place: the mean of each anchor that half of its repeats or more heard."""
    if survey.positions is None:
        return survey
    labels = [survey.positions] if survey.floors is None else [survey.positions, survey.floors]
    _, first, place, repeats = np.unique(
        np.column_stack(labels), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) == len(survey):
        return survey
    width = len(survey.anchors)
    cell = place.ravel()[survey.rows()] * width + survey.columns
    cells, reading, heard = np.unique(cell, return_inverse=True, return_counts=True)
    kept = 2 * heard >= repeats[cells // width]
    rssi = (np.bincount(reading, survey.rssi) / heard)[kept]
    rows, columns = np.divmod(cells[kept], width)
    offsets = np.searchsorted(rows, np.arange(len(first) + 1))
    return replace(survey.subset(first), offsets=offsets, columns=columns, rssi=rssi, ages=None)


@dataclass(frozen=True, eq=False)
class FixErrors:
    """The covariance R of IV.5.1, and the bound of III.37 in metres."""

    covariance: Array
    bound: float

    @classmethod
    def of(cls, errors: Array) -> "FixErrors":
        """From the errors at test positions. They are not centred, since no filter sees a bias."""
        least = _SMALLEST_ERROR**2 * np.eye(errors.shape[1])
        sizes = np.sort(np.linalg.norm(errors, axis=1))
        bound = float(sizes[int(_BOUND_QUANTILE * len(sizes))])
        return cls(errors.T @ errors / len(errors) + least, max(bound, _SMALLEST_ERROR))


def held_out_errors(wknn: Wknn, survey: Survey) -> Array:
    """Errors of the survey's own scans, each located without its own place and its own walk."""
    return np.array([near.mean(offsets)[0] for near, offsets in _held_out(wknn, survey)])


def held_out_matches(wknn: Wknn) -> Array:
    """From references to the best match at another place, in dB."""
    return np.array([near.distances[0, 0] for near, _ in _held_out(wknn, wknn.references)])


def _held_out(wknn: Wknn, survey: Survey) -> Iterator[tuple[Neighbours, Array]]:
    references = wknn.references
    for index in np.linspace(0, len(survey) - 1, min(len(survey), _TEST_SCANS)).astype(np.intp):
        scan = survey.subset(np.array([index]))
        offsets = np.asarray(references.positions) - scan.positions
        usable = ~_leaks(scan, references, np.linalg.norm(offsets, axis=1))
        if not usable.any():
            usable[:] = True
        yield wknn.nearest(wknn.distances(scan)[:, usable]), offsets[usable]


def _leaks(scan: Survey, references: Survey, metres: Array) -> Array:
    leaks = metres == 0
    if scan.times is not None and references.times is not None:
        seconds = np.abs(references.times - scan.times)
        leaks |= (seconds <= _WALK_SECONDS) & (metres <= _WALK_SPEED * seconds)
    return np.asarray(leaks)
