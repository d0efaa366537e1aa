"""Plain ways to name a room. Both are told which receivers work, and act once a second."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from scipy.spatial import cKDTree

import wsn_localization as wsn
from benchmarks.accuracy.scores import Columns
from benchmarks.accuracy.trial import Rival, Trial

_UNHEARD = -110.0
_NEIGHBOURS = 25
_STAYING = 0.99
# Takes the survey's levels, its rooms' numbers and a run's levels, and gives the run's rooms.
Method = Callable[[np.ndarray, np.ndarray, np.ndarray], list[int]]


def _by_receiver(scans: list[wsn.Scan]) -> dict[str, np.ndarray]:
    reports = {}
    for scan in scans:
        for name, rssi in zip(scan.anchors, scan.rssi.tolist(), strict=True):
            reports.setdefault(name, []).append((scan.t, rssi))
    return {name: np.transpose(own) for name, own in reports.items()}


def _held(reports: np.ndarray, at: np.ndarray, period: float) -> np.ndarray:
    """The mean of the last 2 s, or else the newest report until two periods have been missed."""
    t, rssi = reports
    levels = np.full(len(at), _UNHEARD)
    spans = zip(t.searchsorted(at - 2.0), t.searchsorted(at, "right"), strict=True)
    for row, (start, end) in enumerate(spans):
        if end and at[row] - t[end - 1] <= 2 * period + 1:
            levels[row] = rssi[min(start, end - 1) : end].mean()
    return levels


def _follow(method: Method, trial: Trial) -> list[Columns] | None:
    survey = wsn.load_site(trial.site).survey
    if survey.positions is not None or survey.times is None or trial.scans:
        return None
    surveyed = _by_receiver([survey.scan(index) for index in range(len(survey))])
    periods = {name: np.median(np.diff(t)) for name, (t, _) in surveyed.items()}
    names, rooms = np.unique(survey.zones, return_inverse=True)
    found = []
    for run in trial.runs:
        heard, at = _by_receiver(run.inputs), run.truth["t"]
        known, now = (
            np.column_stack([_held(source[n], t, periods[n]) for n in surveyed if n in heard])
            for source, t in ((surveyed, survey.times), (heard, at))
        )
        found.append({"t": at, "zone": names[method(known, rooms, now)]})
    return found


def _strongest(known: np.ndarray, rooms: np.ndarray, levels: np.ndarray) -> list[int]:
    """The room where the strongest receiver mostly is so. Another must be 3 dB stronger."""
    tally = np.zeros((known.shape[1], rooms.max() + 1))
    np.add.at(tally, (known.argmax(axis=1), rooms), 1)
    leader, found = int(levels[0].argmax()), []
    for smooth in lfilter([0.4], [1, -0.6], levels - levels[0], axis=0) + levels[0]:
        if smooth.max() - smooth[leader] > 3:
            leader = int(smooth.argmax())
        found.append(int(tally[leader].argmax()))
    return found


def _neighbours(known: np.ndarray, rooms: np.ndarray, levels: np.ndarray) -> list[int]:
    """The votes of the nearest neighbours, under a Markov chain that mostly stays."""
    count = rooms.max() + 1
    votes = np.eye(count)[rooms[cKDTree(known).query(levels, _NEIGHBOURS)[1]]].mean(axis=1)
    chain = _STAYING * np.eye(count) + (1 - _STAYING) / count
    belief, found = np.ones(count), []
    for likelihood in votes + 0.05:
        belief = chain @ belief * likelihood
        belief /= belief.sum()
        found.append(int(belief.argmax()))
    return found


RIVALS = [
    Rival("Strongest receiver", lambda trial: _follow(_strongest, trial)),
    Rival("Neighbours, Markov chain", lambda trial: _follow(_neighbours, trial)),
]
