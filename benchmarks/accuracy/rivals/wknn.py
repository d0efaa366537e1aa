"""Weighted K nearest neighbours, under a Kalman filter that takes the odometry or the steps too.

Every setting is chosen for each case with that case's truth in view, which no deployment could do.
So the comparison errs in the rival's favour.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist

import wsn_localization as wsn
from benchmarks.accuracy.scores import Columns, newest, pooled, read_rows
from benchmarks.accuracy.trial import Rival, Run, Trial

_UNHEARD = -105.0
_NEIGHBOURS = (1, 3, 5, 9, 15, 25, 50)
# The survey is averaged over squares of these sides, in metres.
_SQUARES = (0.0, 0.3, 1.0)
# Packets are averaged over this many seconds. Zero takes each message for a whole scan.
_WINDOWS = (0.0, 1.0, 2.0)
_LEAST_PERIOD = 0.2
# The filter's settings, with a fix's variance as the unit: the position's diffusion, that of the
# gain, the gain's first variance, the seconds for which it lasts, its first value, and how much
# less a fix counts when it is far from the track.
_FILTERS = np.array(
    list(
        product(
            (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0),
            (0.0, 1e-5, 1e-4, 1e-3, 0.01, 0.1),
            (0.0, 0.003, 0.1, 3.0),
            (3.0, np.inf),
            (0.0, 1.2),
            (0.0, 1.0),
        )
    )
).T


def follow(trial: Trial) -> list[Columns] | None:
    survey = wsn.load_site(trial.site).survey
    if survey.positions is None or trial.has(wsn.Ranges) or not len(survey):
        return None
    levels, places = survey.dense().astype(float), survey.positions[:, :2] @ [1, 1j]
    floors = np.zeros(len(places), int) if survey.floors is None else survey.floors
    truth = pooled(trial.truths)
    true = truth["x"] + 1j * truth["y"]
    columns = {name.lower(): index for index, name in enumerate(survey.anchors)}
    references = [_averaged(levels, places, floors, side) for side in _SQUARES]
    found = []
    for times, scans in _scans(trial, columns):
        ends = np.cumsum([len(part) for part in scans])[:-1]
        rows = np.arange(len(true))
        if times:
            starts = zip([0, *ends], times, trial.truths, strict=True)
            rows = np.concatenate([start + newest(t, each["t"]) for start, t, each in starts])
        for reference in references:
            for fixes, storeys in _fixes(np.concatenate(scans), *reference):
                parts = np.split(fixes, ends), np.split(storeys, ends)
                found.append((np.abs(fixes[rows] - true).mean(), times, *parts))
    found.sort(key=lambda entry: entry[0])
    if trial.scans:
        _, _, (fixes,), (storeys,) = found[0]
        return [_columns(fixes, np.mean(np.abs(fixes - true) ** 2) / 2, storeys)]
    # Under a filter, fixes that are noisy but fresh can beat those that are best by themselves.
    by_window = {}
    for entry in found:
        by_window.setdefault(id(entry[1]), []).append(entry)
    tried = [_tuned(trial, true, *entry) for each in by_window.values() for entry in each[:6]]
    return min(tried, key=lambda entry: entry[0])[1]


def _scans(trial: Trial, columns: dict[str, int]) -> Iterator[tuple[list, list[np.ndarray]]]:
    """For each way to gather them: every run's times, and its levels with NaN for unheard."""
    if trial.scans:
        header, *rows = read_rows(trial.scans)
        levels = np.full((len(rows), len(columns) + 1), np.nan)
        for name, cells in zip(header, zip(*rows, strict=True), strict=True):
            if name.lower() in columns:
                levels[:, columns[name.lower()]] = [float(cell or "nan") for cell in cells]
        yield [], [levels[:, :-1]]
        return
    for window in _WINDOWS:
        gathered = [_gathered(run, columns, window) for run in trial.runs]
        yield [times for times, _ in gathered], [levels for _, levels in gathered]


def _gathered(run: Run, columns: dict[str, int], window: float) -> tuple[np.ndarray, np.ndarray]:
    scans = [value for value in run.inputs if isinstance(value, wsn.Scan)]
    t, column, level = np.transpose(
        [
            (scan.t, columns[name.lower()], rssi)
            for scan in scans
            for name, rssi in zip(scan.anchors, scan.rssi.tolist(), strict=True)
            if name.lower() in columns and rssi < 0
        ]
    )
    # The last stamp of each short period, so that a burst of packets makes one scan.
    times = t[np.diff(t // _LEAST_PERIOD, append=np.inf) > 0]
    levels = np.full((len(times), len(columns)), np.nan)
    starts = np.searchsorted(t, times - max(window, _LEAST_PERIOD), "right")
    for row, start, end in zip(levels, starts, np.searchsorted(t, times, "right"), strict=True):
        heard = column[start:end].astype(int)
        counts = np.bincount(heard, minlength=len(row))
        np.divide(np.bincount(heard, level[start:end], len(row)), counts, row, where=counts > 0)
    return times, levels


def _averaged(
    levels: np.ndarray, places: np.ndarray, floors: np.ndarray, side: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The level above silence, the place and the floor of each reference."""
    if not side:
        return _above_silence(levels), places, floors
    keys = np.column_stack([np.round(places.real / side), np.round(places.imag / side), floors])
    _, first, square = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    members = csr_matrix((np.ones(len(keys)), (square.ravel(), np.arange(len(keys)))))
    scans, heard = members @ np.ones(len(keys)), members @ np.isfinite(levels).astype(float)
    # An anchor that is heard in most scans of a square has the mean of those.
    counts = np.where(2 * heard >= scans[:, None], heard, scans[:, None])
    return members @ _above_silence(levels) / counts, members @ places / scans, floors[first]


def _above_silence(levels: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.maximum(levels - _UNHEARD, 0.0))


def _distances(scans: np.ndarray, references: np.ndarray) -> Iterator[np.ndarray]:
    """Euclidean, the same over the heard anchors, and cosine and Sørensen on powers of the level
    (Torres-Sospedra et al. 2015)."""
    ours, heard = _above_silence(scans), np.isfinite(scans).astype(float)
    shared = np.square(ours).sum(axis=1)[:, None] - 2 * ours @ references.T
    yield np.sqrt(np.abs(shared + np.square(references).sum(axis=1)))
    yield np.sqrt(np.abs(shared + heard @ np.square(references).T))
    ours, theirs = ours**np.e, references**np.e
    lengths = np.outer(np.linalg.norm(ours, axis=1), np.linalg.norm(theirs, axis=1))
    yield np.abs(1 - ours @ theirs.T / (lengths + 1e-9))
    if ours.size * len(theirs) < 3e9:
        yield cdist(ours, theirs, "braycurtis")


def _fixes(
    scans: np.ndarray, references: np.ndarray, places: np.ndarray, floors: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The places, as complex numbers, and the floors, for each metric and number of neighbours."""
    most, storeys = min(max(_NEIGHBOURS), len(places)), np.unique(floors)
    for distances in _distances(scans, references):
        nearest = np.argpartition(distances, most - 1, axis=1)[:, :most]
        near = np.take_along_axis(distances, nearest, 1)
        nearest = np.take_along_axis(nearest, near.argsort(axis=1), 1)
        weights = 1 / (np.sort(np.nan_to_num(near, nan=1.0), axis=1) + 1e-6) ** 2
        for count in _NEIGHBOURS:
            chosen, weight = nearest[:, :count], weights[:, :count]
            votes = [(weight * (floors[chosen] == storey)).sum(axis=1) for storey in storeys]
            mean = (weight * places[chosen]).sum(axis=1) / weight.sum(axis=1)
            yield mean, storeys[np.argmax(votes, axis=0)]


@dataclass(frozen=True)
class _Path:
    """Dead reckoning as complex numbers, in a frame and at a scale of its own."""

    times: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "_Path | None":
        if odometry := [v for v in run.inputs if isinstance(v, wsn.OdometrySample)]:
            t, x, y = np.transpose([(value.t, value.x, value.y) for value in odometry])
            return cls(t, x + 1j * y)
        imu = [v for v in run.inputs if isinstance(v, wsn.ImuSample) and v.orientation is not None]
        if not imu:
            return None
        # A walker goes along the phone's y axis for as long as the phone shakes.
        t = np.array([value.t for value in imu])
        x, y, z, w = np.transpose([value.orientation for value in imu])
        ahead = np.exp(1j * np.arctan2(1 - 2 * (x * x + z * z), 2 * (x * y - z * w)))
        shake = np.abs(np.linalg.norm([value.acceleration for value in imu], axis=1) - 9.81)
        size = max(round(0.5 / np.median(np.diff(t))), 1)
        walking = uniform_filter1d(shake, size, origin=(size - 1) // 2) > 0.5
        return (
            cls(t, np.cumsum(ahead * walking * np.diff(t, prepend=t[0]))) if walking.any() else None
        )

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.places[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]


def _filtered(
    times: np.ndarray, fixes: np.ndarray, path: _Path | None, at: np.ndarray, usual: float
) -> tuple[np.ndarray, np.ndarray]:
    """The position and its variance at the times `at`, with a column for each of the filters.

    The state is the position p and a gain g, with p' = p + g u. With dead reckoning, u is its step
    and g turns and scales it. Without, u is the time that passed and g is the velocity. `usual` is
    a fix's usual error.
    """
    diffusion, drift, gg, memory, gain, doubt = _FILTERS
    gain = gain * (path is not None) + 0j
    place, pp, pg = np.full_like(gain, fixes[0]), np.ones(len(gain)), np.zeros_like(gain)
    steps = np.diff(path.at(times) if path else times)
    history = [(place, gain, pp)]
    for dt, u, fix in zip(np.diff(times), steps, fixes[1:], strict=True):
        kept = np.exp(-dt / memory)
        place, gain = place + gain * u, gain * kept
        pp = pp + 2 * (np.conj(u) * pg).real + abs(u) ** 2 * gg + diffusion * dt
        pg, gg = (pg + u * gg) * kept, gg * kept**2 + drift * dt
        noise = 1 + doubt * np.abs((fix - place) / usual) ** 2 / (pp + 1)
        total = pp + noise
        surprise = (fix - place) / total
        place, gain = place + pp * surprise, gain + np.conj(pg) * surprise
        pp, pg, gg = pp * noise / total, pg * noise / total, gg - np.abs(pg) ** 2 / total
        history.append((place, gain, pp))
    rows = newest(times, at)
    place, gain, pp = (np.array(part)[rows] for part in zip(*history, strict=True))
    return place + (gain * (path.at(at) - path.at(times[rows]))[:, None] if path else 0), pp


def _tuned(
    trial: Trial, true: np.ndarray, usual: float, times: list, fixes: list, floors: list
) -> tuple[float, list[Columns]]:
    """The least mean error of any filter, and its tracks with the likeliest covariance."""
    moments = [truth["t"] for truth in trial.truths]
    runs = zip(times, fixes, map(_Path.of, trial.runs), moments, strict=True)
    places, variances = zip(*(_filtered(*run, usual) for run in runs), strict=True)
    errors = np.abs(np.concatenate(places) - true[:, None])
    best = errors.mean(axis=0).argmin()
    # The variance is scale * (P + floor), since the filter knows nothing of errors that last.
    squares, own = errors[:, best] ** 2 / 2, np.concatenate(variances)[:, best]
    _, scale, floor = min(
        (np.log(scale * (own + floor)).mean(), scale, floor)
        for floor in (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0)
        for scale in [np.mean(squares / (own + floor))]
    )
    return errors[:, best].mean(), [
        {"t": at} | _columns(place[:, best], scale * (pp[:, best] + floor), storeys[newest(t, at)])
        for at, place, pp, storeys, t in zip(moments, places, variances, floors, times, strict=True)
    ]


def _columns(places: np.ndarray, variance: np.ndarray | float, floors: np.ndarray) -> Columns:
    variance = np.broadcast_to(variance, places.shape)
    spread = {"cov_xx": variance, "cov_xy": 0 * variance, "cov_yy": variance}
    return {"x": places.real, "y": places.imag, "floor": floors, **spread}


RIVALS = [Rival("WKNN, Kalman", follow)]
