"""Weighted samples of a target's state, in two modes of motion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array

Random = np.random.Generator


@dataclass(frozen=True)
class Particles:
    """`states` has a column for each particle. Its rows are the position and the velocity, with
    `size` each, then the usual speed, and then the rig, if there has been motion input.

    The first `driven` particles follow the motion input, and the others are free. `biases` holds
    what each kind of measurement keeps with each particle.
    """

    size: int
    states: Array
    weights: Array
    driven: int = 0
    biases: Mapping[type, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def positions(self) -> Array:
        return self.states[: self.size]

    @property
    def velocities(self) -> Array:
        return self.states[self.size : 2 * self.size]

    @property
    def gaits(self) -> Array:
        """The velocity and the usual speed."""
        return self.states[self.size : 2 * self.size + 1]

    @property
    def rig(self) -> Array:
        return self.states[2 * self.size + 1 :]

    @cached_property
    def trust(self) -> float:
        """The probability that the motion input is right."""
        return min(float(self.weights[: self.driven].sum()), 1.0)

    @cached_property
    def usual_speed(self) -> float:
        """Of the free particles, as a root mean square."""
        speeds, weights = self.gaits[-1, self.driven :], self.weights[self.driven :]
        return float(np.sqrt(np.square(speeds) @ weights / weights.sum()))

    def take(self, picks: Array, weights: Array, driven: int) -> "Particles":
        biases = {kind: values.take(picks, axis=0) for kind, values in self.biases.items()}
        states = self.states.take(picks, axis=1)
        return Particles(self.size, states, weights / weights.sum(), driven, biases)

    def draw(self, part: slice, count: int, random: Random) -> Array:
        """Indices in proportion to the weights, with one random offset and then even steps."""
        totals = self.weights[part].cumsum()
        steps = (np.arange(count) + random.random()) * (totals[-1] / max(count, 1))
        return np.asarray(totals[:-1].searchsorted(steps) + part.start)

    def resampled(self, counts: list[int], random: Random) -> tuple["Particles", list[bool]]:
        """With so many particles in each mode. A mode is drawn anew if it has another number, or
        if its effective number, (Σw)² / Σw², is below half of that. Also says which modes were."""
        picks, weights, are_drawn = [], [], []
        for part, count in zip(self.modes, counts, strict=True):
            own = self.weights[part]
            is_drawn = count != len(own) or bool(own @ own * count > 2 * own.sum() ** 2)
            picks.append(
                self.draw(part, count, random) if is_drawn else np.arange(part.start, part.stop)
            )
            weights.append(np.full(count, own.sum() / count) if is_drawn else own)
            are_drawn.append(is_drawn)
        if not any(are_drawn):
            return self, are_drawn
        return self.take(np.concatenate(picks), np.concatenate(weights), counts[0]), are_drawn

    @property
    def modes(self) -> tuple[slice, slice]:
        """The driven particles, and the free ones."""
        return slice(0, self.driven), slice(self.driven, len(self))

    def switched(
        self, fails: float, returns: float, random: Random
    ) -> tuple["Particles", list[Array]]:
        """After these shares of the driven and of the free mode have passed to the other.

        Copies from the other mode replace as many of each mode's particles as their share of its
        weight asks. Also gives those particles' indices, for the driven mode and the free one.
        """
        picks, weights, newcomers = np.arange(len(self)), self.weights.copy(), []
        masses = (self.trust, float(self.weights[self.driven :].sum()))
        flows = (fails * masses[0], returns * masses[1])
        for own, other in ((0, 1), (1, 0)):
            part, mass = self.modes[own], masses[own] - flows[own] + flows[other]
            total = part.stop - part.start
            count = min(int(flows[other] / mass * total + random.random()), total)
            slots = ((np.arange(count) + random.random()) * (total / max(count, 1))).astype(np.intp)
            slots += part.start
            if count:
                picks[slots], weights[slots] = self.draw(self.modes[other], count, random), 0.0
            weights[part] *= mass * (1 - count / total) / (weights[part].sum() or 1.0)
            weights[slots] = mass / total
            newcomers.append(slots)
        return self.take(picks, weights, self.driven), newcomers
