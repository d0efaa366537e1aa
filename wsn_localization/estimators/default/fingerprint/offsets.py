"""Each receiver's level offset from the survey's, which may change at once."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows

# A body or a pocket shifts the levels by about this many dB, and no receiver differs by more than
# the second. Beyond that the target has left.
_JUMP = 7.0
_LARGEST = 18.0
# Evidence for a jump, in nats: the most that one scan gives, and what is believed.
_MOST_EVIDENCE = 4.0
_SURE_EVIDENCE = 7.0
# An offset is applied once its square passes this share of what chance alone would give.
_CHANCE_SHARE = 0.5
_EAGER = 1.5
_SIDES = np.array([-1.0, 1.0])

BLANK: dict[str, Array | float] = {"offset": 0.0, "offset before": 0.0, "scans": 0.0}
# For a jump down and one up: the evidence, and the scans and the sum of offsets since it began.
BLANK |= dict.fromkeys(("jump evidence", "jump scans", "jump sum"), np.zeros(2))


class Offsets:
    """A running mean of the offset that fits each scan, begun anew when it jumps.

    Jumps are found by Page's cumulative sum (Page, 1954). For a scan whose own offset lies r from
    the mean, with the variance σ², the evidence for a jump by δ grows as

        S ← max(0, S + δ (r - δ / 2) / σ²).
    """

    def __init__(self, state: TargetRows, persistence: float, memory: float) -> None:
        self._state, self._persistence, self._memory = state, persistence, memory

    def applied(self, rows: Array, variance: Array) -> Array:
        """What to take off each scan. One well below the map's own error is mostly that error."""
        offset = self._state["offset"][rows]
        share = self._persistence + 1 / (self._state["scans"][rows] + 1)
        chance = _CHANCE_SHARE * variance * share
        return np.asarray(offset**5 / (offset**4 + chance**2), np.float32)

    def learn(self, rows: Array, seen: Array, variance: Array, weight: Array, dt: Array) -> None:
        """Takes each scan's own offset, at a weight of up to one."""
        state, seen = self._state, np.minimum(np.maximum(seen, -_LARGEST), _LARGEST)
        known, count = state["offset"][rows], state["scans"][rows] + weight
        size = np.maximum(_JUMP, 3 * np.sqrt(variance))[:, None]
        gain = size * (_SIDES * (seen - known)[:, None] - size / 2) / variance[:, None]
        evidence = state["jump evidence"][rows]
        evidence += weight[:, None] * np.minimum(gain, _MOST_EVIDENCE)
        going = evidence > 0
        scans = (state["jump scans"][rows] + weight[:, None]) * going
        total = (state["jump sum"][rows] + (weight * seen)[:, None]) * going
        # A scan shows only part of an offset that is not yet taken off, so later ones count more.
        known += weight * np.maximum(_EAGER / (count + _EAGER), dt / self._memory) * (seen - known)
        jumped = evidence.max(axis=1) > _SURE_EVIDENCE
        if jumped.any():
            side = (jumped, evidence[jumped].argmax(axis=1))
            found, left = total[side] / scans[side], known[jumped]
            # The first scans show only part of a jump. One that heads back is the pocket's end.
            before = state["offset before"][rows[jumped]]
            is_back = np.abs(found - before) < np.abs(found - left)
            known[jumped], count[jumped] = np.where(is_back, before, found), 0.0
            state["offset before"][rows[jumped]] = left
            going[jumped] = False
        state["offset"][rows], state["scans"][rows] = known, count
        state["jump evidence"][rows] = evidence * going
        state["jump scans"][rows], state["jump sum"][rows] = scans * going, total * going
