"""Receivers report in turns, each at its own moment, so one that a scan lacks may not be silent.

An ESPresense node reports a tag about every 5 s, and a gateway perhaps every 10 s.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.survey import Survey

# Seconds in which a trailing mean forgets. That of ESPresense 4 covers 15 s.
_TRAILING = 12.0
# A receiver has missed its turn after this many periods.
_GRACE = 1.5
# Seconds within which a fade hides a receiver for all packets or for none.
SHORTEST_TURN = 2.0
# A longer silence is a break in the survey. OpenMQTTGateway rests for a minute as it comes.
LONGEST_TURN = 100.0


class Step(NamedTuple):
    """What `dt` seconds brought. `heard` and `missed` are each anchor's number of turns."""

    dt: float
    anchors: Array
    levels: Array
    freshness: Array
    heard: Array
    missed: Array
    is_mute: bool


def rhythm_of(survey: Survey) -> tuple[Array, Array]:
    """Each anchor's period, and the seconds by which its levels trail.

    A change in independent levels is undone by the next two times in three, and one in a trailing
    mean at most every second time. An anchor with too few reports to tell goes with the rest.
    """
    periods, scores = np.zeros((2, len(survey.anchors)))
    if survey.times is None:
        return periods, scores
    stamps = survey.times[survey.rows()] - (0 if survey.ages is None else np.fmax(survey.ages, 0))
    order = np.argsort(survey.columns, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(survey.columns[order])) + 1):
        own = own[np.diff(survey.rssi[own], prepend=0) != 0]  # A held level is no report.
        gaps, changes = np.abs(np.diff(stamps[own])), np.diff(survey.rssi[own])
        if len(gaps := gaps[gaps < LONGEST_TURN]) > 2:
            periods[survey.columns[own[0]]] = period = np.median(gaps)
            undone = changes[1:] * changes[:-1] < 0
            # In deviations, how far below the middle between the two shares this one is.
            score = ((2 / 3 + 1 / 2) / 2 - undone.mean()) * 2 * math.sqrt(len(undone))
            # Packets differ by several dB, and their means by the share of them that is new.
            scores[survey.columns[own[0]]] = score if np.median(abs(changes)) < period / 2 else -1.0
    return periods, _TRAILING * (np.where(abs(scores) < 1, np.median(scores) - 1, scores) > 0)


class Turns:
    """One target's newest report from each anchor, and which anchors are overdue."""

    def __init__(self, periods: Array, lags: Array) -> None:
        self._periods, self._lags = periods, lags
        self._gaps: deque[float] = deque(maxlen=15)
        self._start(math.inf)

    def _start(self, t: float) -> None:
        self.t = t
        self._heard_at = np.full(len(self._periods), t)
        self._reported, self._levels = np.full((2, len(self._periods)), np.nan)
        self._counts = np.zeros(len(self._periods))
        self._overdue = np.zeros(len(self._periods), bool)

    @property
    def levels(self) -> Array:
        """NaN for an anchor that is overdue, or was never heard."""
        return np.where(self._overdue, np.nan, self._levels)

    def step(self, t: float, anchors: Array, rssi: Array, age: Array | None = None) -> Step:
        if t < self.t:
            self._start(t)
        dt, self.t = t - self.t, t
        gaps, self._heard_at[anchors] = t - self._heard_at[anchors], t
        is_first = np.isnan(self._reported[anchors])
        if age is not None:
            is_new = is_first | ~(age >= gaps - 0.01)
            anchors, rssi, gaps, is_first = (a[is_new] for a in (anchors, rssi, gaps, is_first))
        if not is_first.all():
            self._gaps.append(gaps[~is_first].min())
        # A running mean of n readings moves by 1 / n of the newest one's difference from it.
        earlier = self._counts[anchors] * np.exp(-gaps / (self._lags[anchors] + 1e-6)) * ~is_first
        levels = rssi + earlier * np.nan_to_num(rssi - self._reported[anchors])
        self._counts[anchors] = earlier + 1
        self._reported[anchors], self._levels[anchors] = rssi, levels

        # A tag may advertise less often than the survey's did.
        periods = np.maximum(self._periods, median(self._gaps or [0.0]))
        turns = np.maximum(periods, SHORTEST_TURN)
        late = t - self._heard_at - _GRACE * periods
        self._overdue = late > 0
        # The first turn counts in full when it is missed, and later ones as they pass.
        missed = self._overdue * np.where(late > dt, dt, periods) / turns
        heard = np.where(is_first, 1.0, np.minimum(gaps / turns[anchors], 1.0))
        # After a gap, what left a trailing mean can't be told from what came into it.
        freshness = 1.0 - (gaps > _GRACE * periods[anchors]) * (earlier > 1)
        # Packets that come much faster than the survey's scans share their fades.
        freshness *= np.where(is_first, 1.0, _GRACE * gaps / (periods[anchors] + 1e-9)).clip(0, 1)
        return Step(dt, anchors, levels, freshness, heard, missed, bool(self._overdue.all()))
