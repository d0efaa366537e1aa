"""Following many tags by their ranges, through all stages in one process."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from benchmarks.result import Result
from benchmarks.timing import best_times
from wsn_localization import Localizer, Ranges
from wsn_localization.fitting.walks.premises import Premises

_TAGS, _RATE, _HEARD = 100, 10, 8
_ANCHORS, _SPACING, _NOISE = 12, 8.0, 0.08
# Each round is so many seconds of input. The first ones, in which the tracks begin, don't count.
_SECONDS, _ROUNDS, _WARM_UP = 4, 3, 1


def measure() -> Iterator[Result]:
    usual, large = best_times(_follower(_ANCHORS), _follower(10 * _ANCHORS), rounds=_ROUNDS)
    speed, work = _SECONDS / usual, f"{_TAGS} tags at {_RATE} Hz, ranging to {_HEARD} anchors each"
    yield Result(work, speed, None, "x real time", "at least 1", speed >= 1)
    usual, large = (1e6 * each / (_SECONDS * _TAGS * _RATE * _HEARD) for each in (usual, large))
    work = "a range, with 10x the anchors on the site"
    yield Result(work, large, usual, "µs", "at most 2x", large <= 2 * usual)


def _follower(anchors: int) -> Callable[[], object]:
    """Each call follows the next stretch of tags that walk in circles, all over a grid of anchors.

    Each tag has its own moment, and the localizer is called once in a period.
    """
    random, columns = np.random.default_rng(0), round(anchors**0.5)
    grid = _SPACING * np.array(np.divmod(np.arange(anchors), columns)).T
    places = np.c_[grid + random.normal(0, 0.5, grid.shape), np.full(anchors, 2.5)]
    names = np.array([f"a{k}" for k in range(anchors)])
    site = Premises(dict(zip(names.tolist(), places, strict=True)), height=0.0).ranged_site()
    centres = random.uniform(2, grid.max(axis=0) - 2, (_TAGS, 2)) @ (1, 1j)
    phases, periods = random.uniform(0, 2 * np.pi, _TAGS), []
    for period in range((_WARM_UP + _ROUNDS) * _SECONDS * _RATE):
        times = 1 + (period + np.arange(_TAGS) / _TAGS) / _RATE
        at = centres + 2 * np.exp(1j * (phases + times / 2))
        distances = np.linalg.norm(np.c_[at.real, at.imag, 0 * times][:, None] - places, axis=2)
        heard = np.sort(distances.argsort(axis=1)[:, :_HEARD])
        ranges = np.take_along_axis(distances, heard, 1) + random.normal(0, _NOISE, heard.shape)
        periods.append(
            [
                Ranges(t, tuple(names[heard[k]].tolist()), ranges[k], target=f"tag{k}")
                for k, t in enumerate(times.tolist())
            ]
        )
    localizer, starts = Localizer(site, profile="tag"), count(0, _SECONDS * _RATE)

    def follow() -> None:
        for values in periods[(start := next(starts)) : start + _SECONDS * _RATE]:
            assert len(localizer.update(*values)) == _TAGS

    for _ in range(_WARM_UP):
        follow()
    return follow
