"""A hidden Markov model over spots (Rabiner, 1989), run for each offset that a tag may have.

Each state also carries, for each anchor, the part of its error that lasts, and the probabilities
that it is dead and that it is newer than the survey, as in an interacting multiple model filter
(Blom and Bar-Shalom, 1988).
"""

import math
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.persistence import Errors, Persistence
from wsn_localization.site.rooms.spots import (
    DEAD_AT_FIRST,
    DEGREES,
    OFFSET_PRIOR,
    Spots,
)
from wsn_localization.site.rooms.turns import SHORTEST_TURN, Step, Turns

# Nothing tells how far a tag has moved within a spot, so this length is in seconds.
_FADING = Persistence(share=0.5, length=5.0)
# Mean seconds until a tag leaves its spot, its room and its offset, and until an anchor dies.
_IN_SPOT, _IN_ROOM, _WITH_OFFSET, _ALIVE = 5.0, 45.0, 3600.0, 1e6
# A way between two rooms that the survey never took counts as taken this often.
_UNSEEN_WAY = 0.02
# Beside the moves that the survey saw from a spot, those of its room count as so many seconds.
_ROOMS_SAY = 20.0
# A tag stops sending for a turn with this probability, wherever it is.
_PAUSE = 0.1
# A spot's own error looks like an offset, so news of the offset comes only this often, in seconds.
_OFFSET_NEWS = 15.0
# No fault is ever surer than this, so that readings can still overturn it.
_DOUBT = 1e-4
_NONE = np.zeros(0, np.intp)


class RoomChain:
    """The rates at which a tag goes from spot to spot. All targets share it."""

    def __init__(self, spots: Spots) -> None:
        self.spots = spots
        crossings = spots.members.T @ spots.moves @ spots.members
        np.fill_diagonal(crossings, 0.0)
        exits = crossings.sum(axis=1)
        stays = np.where(exits > 0, spots.seconds @ spots.members / np.fmax(exits, 1), np.inf)
        stays = stays.clip(_IN_SPOT, _IN_ROOM)
        ways = (crossings + crossings.T + _UNSEEN_WAY) * (1 - np.eye(len(exits)))
        ways /= ways.sum(axis=1, keepdims=True) * stays[:, None]
        ways += np.eye(len(exits)) / _IN_SPOT
        rates = ways[spots.rooms][:, spots.rooms] * spots.shares * _ROOMS_SAY
        # Doors are at some spots only, and a way that leads there also leads back.
        rates = (rates + (spots.moves + spots.moves.T) / 2) / (spots.seconds + _ROOMS_SAY)[:, None]
        self.rates = rates - np.diag(rates.sum(axis=1))
        # Readings keep favouring a wrong room for as long as the tag sits at an odd spot, so the
        # odds against staying in a passage, or elsewhere, have to count again at each turn too.
        odds = np.sqrt(stays / _IN_ROOM)
        odds[-1] = np.sqrt(_IN_SPOT / _IN_ROOM)
        self.odds = odds[spots.rooms]
        self.turn = max(float(np.median(spots.periods)), SHORTEST_TURN)


class RoomFilter:
    """One target's belief: the probability of each offset, and given that, of each spot."""

    def __init__(self, chain: RoomChain) -> None:
        spots = chain.spots
        self.turns, self.heard_at = Turns(spots.periods, spots.lags), math.inf
        self._chain, self._offsets = chain, OFFSET_PRIOR
        self._given = np.tile(spots.shares / spots.shares.sum(), (len(OFFSET_PRIOR), 1))
        self._errors = Errors.unknown(*spots.states.means.shape)
        self._dead = np.full(spots.states.means.shape, DEAD_AT_FIRST, np.float32)
        self._new = np.full_like(self._dead, _DOUBT)

    @property
    def t(self) -> float:
        return self.turns.t

    @property
    def rooms(self) -> Array:
        """The probability of each room, and last of none."""
        return np.asarray(self._offsets @ self._given @ self._chain.spots.members)

    def hear(
        self, t: float, anchors: Array = _NONE, rssi: Array = _NONE, age: Array | None = None
    ) -> float:
        """Gives the seconds since the last call. With no anchors, nothing was heard up to `t`."""
        step = self.turns.step(t, anchors, rssi, age)
        self.heard_at = t if len(anchors) else self.heard_at
        self._predict(step.dt)
        self._update(self._weigh(step).reshape(self._given.shape), step.dt)
        return step.dt

    def believe(self, t: float, rooms: Array) -> None:
        """Takes the rooms' probabilities from a source that keeps its readings to itself."""
        dt, self.heard_at = self.turns.step(t, _NONE, _NONE).dt, t
        self._predict(dt)
        self._update(np.log(rooms[self._chain.spots.rooms] + 1e-9), dt)

    def waiting(self, until: float) -> Iterator[float]:
        """Goes through a silence second by second."""
        while self.t + 1.5 < until:
            self.hear(self.t + 1.0)
            yield self.t

    def dead_in_reach(self) -> Array:
        """The anchors that are dead, and would have heard the target here."""
        reach = self._chain.spots.states.missing < 0.5
        return np.flatnonzero((self._dead * reach) @ self._weights() > 0.5)

    def expects_silence(self) -> bool:
        missing = self._dead + (1 - self._dead) * self._chain.spots.states.missing
        return bool(missing.prod(axis=0) @ self._weights() > 0.5)

    def _weights(self) -> Array:
        return np.ravel(self._offsets[:, None] * self._given)

    def _update(self, scores: Array, dt: float) -> None:
        given = self._given * np.exp(scores - scores.max(), dtype=float) + 1e-100
        given *= self._chain.odds ** min(dt / self._chain.turn, 1.0)
        evidence = given.sum(axis=1)
        self._given = given / evidence[:, None] + 1e-30
        offsets = self._offsets * (evidence / evidence.max()) ** min(dt / _OFFSET_NEWS, 1.0)
        self._offsets = offsets / offsets.sum()

    def _predict(self, dt: float) -> None:
        rates, before = self._chain.rates, self._given
        leaving = -np.diag(rates)
        moves = np.eye(len(rates)) + rates * (-np.expm1(-leaving * dt) / leaving)[:, None]
        self._given = after = before @ moves
        faults = np.array([self._dead, self._new])
        mixed = (faults.reshape(-1, *before.shape) * before) @ moves / after
        self._dead, self._new = mixed.reshape(faults.shape).astype(np.float32)
        self._dead = np.minimum(self._dead + dt / _ALIVE, 1 - _DOUBT)
        self._new = self._new.clip(_DOUBT, 1 - _DOUBT)
        self._offsets = self._offsets + min(dt / _WITH_OFFSET, 1) * (OFFSET_PRIOR - self._offsets)
        # Whoever has just come to a spot has none of its errors yet.
        stayed = np.maximum(before * np.diag(moves) / after, 1e-9).ravel()
        self._errors = _FADING.predict(self._errors, dt - _FADING.length * np.log(stayed), dt)

    def _weigh(self, step: Step) -> Array:
        """The log likelihood of each state. The anchors' errors and faults are updated too."""
        states, late, heard = self._chain.spots.states, np.flatnonzero(step.missed), step.anchors
        alive, if_new = self._chances(late, states.missing, step.missed[late])
        dead = self._dead[late]
        silence = dead + (1 - dead) * alive
        scores = np.log(silence).sum(axis=0)
        if step.is_mute:
            return np.asarray(np.logaddexp(scores, np.log(_PAUSE) * step.missed.mean()))
        self._dead[late] = dead / silence
        self._new[late] *= (dead + (1 - dead) * if_new) / silence

        hearing, if_new = self._chances(heard, states.hearing, step.heard)
        self._dead[heard] = 0.0
        self._new[heard] *= if_new / hearing
        mean, variance = self._errors
        residuals = step.levels[:, None].astype(np.float32) - states.means[heard]
        lasting, white = (
            states.deviations[heard] * share**0.5 for share in (_FADING.share, 1 - _FADING.share)
        )
        errors = Errors(mean[heard], variance[heard])
        fits, (mean[heard], variance[heard]) = errors.update(residuals, lasting, white, DEGREES)
        return np.asarray(scores + step.freshness @ fits + np.log(hearing).sum(axis=0))

    def _chances(self, anchors: Array, table: Array, turns: Array) -> tuple[Array, Array]:
        """That living anchors are heard, or missed, for so many turns; and the same if new.

        Of a new anchor, the survey says nothing in the rooms that lack it.
        """
        power = np.minimum(turns, 10.0, dtype=np.float32)[:, None]
        usual = table[anchors] ** power
        if_new = usual + self._chain.spots.states.lacking[anchors] * (0.5**power - usual)
        return usual + self._new[anchors] * (if_new - usual), if_new
