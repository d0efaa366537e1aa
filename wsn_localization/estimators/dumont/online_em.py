"""Block online EM, with its averaged estimator and its stabilisation (Dumont, section 3).

The E step smooths a block of scans with the current map, which gives the statistic S. The M step
takes the map that maximises <S, f(map)> + log prior(map). The averaged estimator does so with the
S of all blocks so far, and stabilisation substitutes it for the current map every few blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.parameters import LearnParameters
from wsn_localization.estimators.dumont.propagation import MapPrior, expected_sums

# Scans smoothed at once. It bounds the memory, and a belief is long forgotten by then.
_LONGEST_WALK = 1000


@dataclass(frozen=True, eq=False)
class Walk:
    """One target's scans in a row: the time before each, and (scans, anchors) with NaN gaps."""

    elapsed: Array
    rssi: Array


class OnlineEm:
    """`current` smooths the next block; `averaged`, learned from all blocks, is the one to use."""

    def __init__(
        self, model: HiddenMarkovModel, prior: MapPrior, parameters: LearnParameters
    ) -> None:
        self.current = self.averaged = model
        self._prior, self._parameters = prior, parameters
        self._sums = np.zeros((3, *model.means.shape))
        self._blocks = 0

    @property
    def readings(self) -> Array:
        """How many readings of each anchor the averaged map has in each cell."""
        return np.asarray(self._sums[0])

    def update(self, block: Sequence[Walk], iterations: int = 1) -> None:
        """Learn from one block. Several iterations get more out of it, and count it once."""
        for _ in range(iterations - 1):
            self.current = self._maximise(self.current, self._sums + self._expect(block))
        sums = self._expect(block)
        self._sums = self._sums * self._retention(sums) + sums
        self.averaged = self._maximise(self.averaged if self._blocks else self.current, self._sums)
        self._blocks += 1
        every = self._parameters.stabilise_every
        stabilise = every and self._blocks % every == 0
        self.current = self.averaged if stabilise else self._maximise(self.current, sums)

    def _expect(self, block: Sequence[Walk]) -> Array:
        model, sums = self.current, np.zeros_like(self._sums)
        for walk in block:
            for start in range(0, len(walk.rssi), _LONGEST_WALK):
                part = slice(start, start + _LONGEST_WALK)
                elapsed, rssi = walk.elapsed[part], walk.rssi[part]
                weights = np.array([model.weight(step) for step in elapsed.tolist()])
                sums += expected_sums(model.smooth(elapsed, rssi), rssi, weights)
        return sums

    def _maximise(self, model: HiddenMarkovModel, sums: Array) -> HiddenMarkovModel:
        means, noise = self._prior.most_likely(sums, model.noise)
        return replace(model, means=means.astype(np.float32), noise=noise)

    def _retention(self, sums: Array) -> Array:
        """Evidence fades only near new evidence, so a parked target can't erase other rooms."""
        memory, length = self._parameters.memory, self._parameters.field_length
        if not memory:
            return np.ones(1)
        visits = sums[0].max(axis=0, keepdims=True)
        return np.asarray(np.exp(-self.current.grid.correlate(visits, length) / memory))
