"""A plain extended Kalman filter on ranges, with the noises that suit each case best.

Its state is x, y, the ranges' scale, and either a velocity or, with odometry, a heading. It shares
no code with the localizer, and takes only the anchors' places from the site.
"""

from itertools import product

import numpy as np
from scipy.optimize import least_squares

import wsn_localization as wsn
from benchmarks.accuracy.scores import Columns, score
from benchmarks.accuracy.trial import Rival, Trial

_RANGE_NOISES, _MOTION_NOISES = (0.1, 0.5, 1.5), (0.1, 1.0)
# A range is dropped beyond this many deviations, unless so many in a row have been.
_GATE, _PATIENCE = 3.0, 8
_SCALE = 0.05
# An unknown heading is too vague for one Gaussian, so a filter starts from each of these.
_HEADINGS = np.arange(8) * np.pi / 4


def follow(trial: Trial) -> list[Columns] | None:
    if not trial.has(wsn.Ranges) or trial.has(wsn.Scan) or trial.mode != "track":
        return None
    known = wsn.load_site(trial.site).models["range_map"]
    places = dict(
        zip(known["anchors"].tolist(), known["places"] - (0, 0, known["height"]), strict=True)
    )
    biases = dict(zip(places, known["bias"], strict=True))
    tried = (
        [_track(run.inputs, places, biases, *noises) for run in trial.runs]
        for noises in product(_RANGE_NOISES, _MOTION_NOISES)
    )
    return min(tried, key=lambda tracks: score(tracks, trial.truths)["mean"])


class _Filters:
    """A state is x, y, the scale, and then the heading and nothing, or the velocity."""

    def __init__(self, point: np.ndarray, noise: float, motion: float, driven: bool) -> None:
        starts = _HEADINGS if driven else [0.0]
        self.states = np.array([[*point, 0.0, start, 0.0] for start in starts])
        sizes = [5 * noise, 5 * noise, _SCALE, 0.4 if driven else 1.0, 1.0]
        self.covariances = np.tile(np.diag(np.square(sizes)), (len(starts), 1, 1))
        self._noise, self._motion = noise, motion
        self._costs, self._dropped = np.zeros(len(starts)), 0

    def coast(self, dt: float) -> None:
        move = np.eye(5) + dt * np.eye(5, k=3)
        push = np.array([[dt / 2, 0], [0, dt / 2], [0, 0], [1, 0], [0, 1]])
        self.states = self.states @ move.T
        self.covariances = move @ self.covariances @ move.T + self._motion**2 * dt * push @ push.T

    def drive(self, step: complex, turn: float) -> None:
        moves = np.exp(1j * self.states[:, 3]) * step
        slopes = np.tile(np.eye(5), (len(moves), 1, 1))
        slopes[:, 0, 3], slopes[:, 1, 3] = -moves.imag, moves.real
        self.states[:, [0, 1, 3]] += np.c_[moves.real, moves.imag, np.full(len(moves), turn)]
        noise = np.diag([abs(step), abs(step), 0, abs(step) + abs(turn), 0]) * self._motion**2 / 100
        self.covariances = slopes @ self.covariances @ slopes.swapaxes(1, 2) + noise

    def measure(self, place: np.ndarray, length: float) -> None:
        apart, gain = self.states[:, :2] - place[:2], 1 + self.states[:, 2]
        distance = np.sqrt(np.square(apart).sum(axis=1) + place[2] ** 2) + 1e-9
        slope = np.zeros_like(self.states)
        slope[:, :2], slope[:, 2] = apart * (gain / distance)[:, None], distance
        shared = (self.covariances @ slope[..., None])[..., 0]
        miss, spread = length - gain * distance, (slope * shared).sum(axis=1) + self._noise**2
        squares = miss**2 / spread
        self._costs += np.minimum(squares, _GATE**2) + np.log(spread)
        self._dropped = (self._dropped + 1) * (squares.min() > _GATE**2)
        gains = shared * (((squares < _GATE**2) | (self._dropped > _PATIENCE)) / spread)[:, None]
        self.states += gains * miss[:, None]
        self.covariances -= gains[..., None] * shared[:, None]

    def best(self) -> tuple[float, ...]:
        best = self._costs.argmin()
        (xx, xy), (_, yy) = self.covariances[best, :2, :2]
        return *self.states[best, :2], xx, xy, yy


def _track(inputs: list, places: dict, biases: dict, noise: float, motion: float) -> Columns:
    driven = any(isinstance(value, wsn.OdometrySample) for value in inputs)
    filters, first, last, now, rows = None, {}, None, 0.0, []
    for value in inputs:
        if isinstance(value, wsn.OdometrySample):
            if filters and last:
                step = complex(value.x - last.x, value.y - last.y) * np.exp(-1j * last.yaw)
                filters.drive(step, np.angle(np.exp(1j * (value.yaw - last.yaw))))
            last = value
        elif isinstance(value, wsn.Ranges):
            pairs = zip(value.anchors, value.ranges, strict=True)
            heard = {name: r - biases[name] for name, r in pairs if name in places and r}
            if filters is None:
                if len(first := first | heard) >= 3:
                    filters = _Filters(_first_fix(first, places), noise, motion, driven)
            else:
                if not driven:
                    filters.coast(value.t - now)
                for name, length in heard.items():
                    filters.measure(places[name], length)
            now = value.t
        if filters:
            rows.append((value.t, *filters.best()))
    return dict(zip(("t", "x", "y", "cov_xx", "cov_xy", "cov_yy"), np.transpose(rows), strict=True))


def _first_fix(heard: dict, places: dict) -> np.ndarray:
    ends, lengths = np.array([places[name] for name in heard]), np.array(list(heard.values()))

    def misses(point: np.ndarray) -> np.ndarray:
        return np.linalg.norm(ends - (*point, 0.0), axis=1) - lengths

    return min((least_squares(misses, end[:2] + 0.1) for end in ends), key=lambda s: s.cost).x


RIVALS = [Rival("Extended Kalman filter", follow, uses_fit=True)]
