"""The links between each target and the anchors that it hears, and what is learned of each.

    calibrated range = distance + lasting · u + white · e

u is the Gauss-Markov error of models/persistence.py, and e is new in each range. A wall lengthens
every range through it, and makes them jitter. So both errors grow with the link's `excess`, which
is how much too long its last few ranges were.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.inputs import Ranges
from wsn_localization.estimators.default.ranging.calibration import Calibration
from wsn_localization.models.multilateration import knee_for, lines_to
from wsn_localization.site.range_map import RangeMap

# A target has links to this many anchors at most. Further ones would add little but time.
MOST_LINKS = 12
# Devices range to one anchor after another, so a round holds the ranges of this many seconds.
# The newest count most: the weights fall over the second time.
ROUND, _MEAN_TIME = 2.5, 0.6
# The excess is a mean over this many ranges, and the noise one over this many.
_EXCESS_MEMORY, _NOISE_MEMORY, _FIRST_RANGES = 4, 100, 20
# The short side shows this share of a clear link's variance: lasting errors hide in the estimate.
_SEEN_SHARE = 0.75
# No kit is noisier than the last, and a mistake must not pass for noise.
_FIRST_NOISE, _LEAST_NOISE, _MOST_NOISE = (1.0, 0.01), (0.15, 0.001), (15.0, 0.04)
# Noise alone gives an excess of this share of the knee.
_USUAL_EXCESS = 0.36
# So many deviations are more than noise: a wall, a wild range, or a move.
_FAR = 4.0
# An anchor is frozen if it repeats its range this often while the target moves.
_REPEATS = 5
_NEW_LINK = {
    "heard": -np.inf,
    "range": np.nan,
    "averaged": -np.inf,
    "mean range": np.nan,
    "excess": 0.1,
    "jitter": 0.0,
    "lasting": 1e-9,
    "miss": 0.0,
    "repeats": 0,
    "distance at change": np.nan,
    "is frozen": False,
}


def blank_links(width: int) -> dict[str, object]:
    """On a clear link, a target's errors have two parts. `noise` holds the size of the first over
    the size in the map, and that of the second over the distance."""
    per_link = {name: np.full(width, value) for name, value in _NEW_LINK.items()}
    return {
        "columns": np.arange(width),
        "noise": _FIRST_NOISE,
        "short ranges": 0.0,
        "walled": 0.03,
        **per_link,
    }


class Sight(NamedTuple):
    """B targets' K links as seen from `points` (B, 3). `lines` (B, K, D) are the gradients of the
    `distances`, and `mapped` is what the map adds to them. `clear` is a clear link's deviation,
    and `far` the share of its variance that grows with the distance."""

    points: Array
    distances: Array
    lines: Array
    mapped: Array
    clear: Array
    far: Array

    def along(self, vectors: Array) -> Array:
        return np.asarray((self.lines @ vectors[..., None])[..., 0])


class Links:
    """Works on rows of the bank's table, whose entries for links have the shape (B, K)."""

    def __init__(self, table: TargetRows, known: RangeMap, calibration: Calibration) -> None:
        self._table, self._map, self._calibration = table, known, calibration

    def hear(self, rows: Array, values: Sequence[Ranges]) -> tuple[Array, Array]:
        """Each link's new range or NaN, and the deviation that the device states for it.

        A range of exactly zero is how drivers say that no answer came.
        """
        table, known = self._table, self._map.columns
        names = chain.from_iterable(value.anchors for value in values)
        columns = np.array([known.get(name, -1) for name in names])
        ranges = np.concatenate([value.ranges for value in values])
        stated = np.concatenate(
            [0 * v.ranges if v.deviation is None else v.deviation for v in values]
        )
        owners = np.repeat(np.arange(len(rows)), [len(value.anchors) for value in values])
        real = np.flatnonzero((columns >= 0) & (ranges != 0))
        width = table["columns"].shape[1]
        if len(real) > width and np.bincount(owners[real]).max() > width:
            real = real[np.lexsort((np.abs(ranges[real]), owners[real]))]
            real = real[np.arange(len(real)) - owners[real].searchsorted(owners[real]) < width]
        owners, columns = owners[real], self._calibration.identities[columns[real]]
        own = rows[owners]
        matches = table["columns"][own] == columns[:, None]
        slots, is_known = matches.argmax(axis=1), matches.any(axis=1)
        table["heard"][own[is_known], slots[is_known]] = table["t"][own[is_known]]
        for k in np.flatnonzero(~is_known).tolist():
            slots[k] = table["heard"][own[k]].argmin()
            link = own[k], slots[k]
            for name, value in _NEW_LINK.items():
                table[name][link] = value
            table["columns"][link], table["heard"][link] = columns[k], table["t"][own[k]]
        heard, deviations = np.full((len(rows), width), np.nan), np.zeros((len(rows), width))
        heard[owners, slots], deviations[owners, slots] = ranges[real], stated[real]
        return heard, deviations

    def sight(self, rows: Array, states: Array) -> Sight:
        table, size = self._table, len(self._map.low)
        columns, points = table["columns"][rows], states[:, :3].copy()
        if size == 2:
            points[:, 2] = table["height"][rows]
        distances, lines = lines_to(points, self._map.places[columns])
        mapped, deviations = self._map.local(columns, points, table["floor"][rows])
        noise = table["noise"][rows]
        clear = np.hypot(noise[:, :1] * deviations, far := noise[:, 1:] * distances)
        return Sight(points, distances, lines[..., :size], mapped, clear, (far / clear) ** 2)

    def calibrated(self, rows: Array, ranges: Array) -> Array:
        kit, table = self._calibration.kit, self._table
        shift = kit.delays[table["columns"][rows]] + table["offset"][rows, None]
        return np.asarray((ranges - shift) / (1 + kit.scale))

    def are_fresh(self, rows: Array) -> Array:
        return np.asarray(self._table["t"][rows, None] - self._table["heard"][rows] < ROUND)

    def are_on(self, rows: Array, floors: Array) -> Array:
        columns, own = self._table["columns"][rows], self._map.floors
        return own[columns] == floors[:, None] if own.size else np.ones(columns.shape, bool)

    def are_usable(self, rows: Array) -> Array:
        """A floor slab spoils a range, so only the anchors of the target's own floor count."""
        table = self._table
        is_faulty = (
            table["is frozen"][rows] | self._calibration.is_misplaced[table["columns"][rows]]
        )
        return self.are_fresh(rows) & self.are_on(rows, table["floor"][rows]) & ~is_faulty

    def sizes(self, rows: Array, clear: Array) -> tuple[Array, Array, Array]:
        """The deviations `lasting` and `white`, and where the long tail begins, (B, 1)."""
        knee = knee_for(self._table["walled"][rows, None])
        excess = np.maximum(self._table["excess"][rows] - _USUAL_EXCESS * knee * clear, 0.0)
        share = self._map.persistence
        lasting = np.maximum(share**0.5 * clear, excess)
        return lasting, np.maximum((1 - share) ** 0.5 * clear, excess), knee

    def screen(
        self, rows: Array, ranges: Array, misses: Array, z: Array, sight: Sight, change: Array
    ) -> Array:
        """Notes the new ranges, and says which are wild or frozen. Each `misses` its prediction
        by `z` deviations, and its distance has changed by `change` since the last wave."""
        table, is_new = self._table, np.isfinite(ranges)

        def note(name: str, values: Array) -> Array:
            table[name][rows] = noted = np.where(is_new, values, table[name][rows])
            return noted

        is_repeat, is_off = ranges == table["range"][rows], np.abs(z) > _FAR
        note("range", ranges)
        repeats = note("repeats", is_repeat * (table["repeats"][rows] + 1))
        distances = np.where(table["is tracked"][rows, None], sight.distances, np.nan)
        then = np.where(is_repeat, table["distance at change"][rows], distances)
        has_moved = np.abs(distances - note("distance at change", then)) > _FAR * sight.clear
        is_bad = note("is frozen", (repeats >= _REPEATS) & (has_moved | table["is frozen"][rows]))
        # A range that is far off is believed if the last missed by about as much.
        # An error code agrees with the last one too, but exactly, while the other links fit.
        is_code = is_repeat & (2 * is_off.sum(axis=1) <= self.are_fresh(rows).sum(axis=1))[:, None]
        is_bad |= is_off & (is_code | ~(np.abs(misses - table["miss"][rows]) < np.abs(misses) / 2))
        note("miss", misses)
        times, mean = table["t"][rows, None], table["mean range"][rows] + change
        jitter = table["jitter"][rows]
        note("jitter", jitter + np.nan_to_num(np.abs(ranges - mean) - jitter) / _EXCESS_MEMORY)
        is_new &= ~is_bad
        # Where a link misses, its anchor may be elsewhere, and then the change is wrong too.
        kept = np.exp((table["averaged"][rows] - times) / _MEAN_TIME)
        kept *= ~(np.abs(misses) > _FAR * sight.clear)
        table["mean range"][rows] = mean
        note("mean range", ranges + np.where(kept > 0, kept * (mean - ranges), 0.0))
        note("averaged", times)
        return is_bad

    def learn(self, rows: Array, before: Array, after: Array, sight: Sight) -> None:
        """From how much too long the ranges were, before the update and after it."""
        table, clear = self._table, sight.clear
        excess = table["excess"][rows]
        seen = np.minimum(np.maximum(after, 0.0), _EXCESS_MEMORY * (excess + clear))
        table["excess"][rows] += np.where(np.isnan(seen), 0.0, seen - excess) / _EXCESS_MEMORY
        # The product's mean is the noise's variance, however unsure the track is (Desroziers et
        # al., 2005). Walls never shorten a range, so only the short ones are asked.
        squares = before * after / clear**2
        is_short = (before < 0) & (squares < _FAR**2) & (table["surprise"][rows, None] == 0)
        count = table["short ranges"][rows] = table["short ranges"][rows] + is_short.sum(axis=1)
        walled = table["walled"][rows, None]
        news = np.where(np.isnan(after), 0.0, (after > _FAR * clear) - walled).sum(axis=1)
        is_young = count < _FIRST_RANGES
        table["walled"][rows] += ~is_young * news / np.clip(count, _FIRST_RANGES, 3 * _NOISE_MEMORY)
        growth = np.where(is_short, np.maximum(squares, 0.0) / _SEEN_SHARE - 1, 0.0)
        # Each part takes its share, and a small one takes more, or it could never grow.
        shares = np.stack([1 - sight.far, sight.far], axis=1)
        shares /= np.sqrt(shares.mean(axis=2, keepdims=True))
        growth = (shares @ growth[..., None])[..., 0] / np.minimum(count + 5, _NOISE_MEMORY)[
            :, None
        ]
        noise = table["noise"][rows] * np.exp(growth / 2)
        # A first guess that is far too low takes the noise of near anchors for walls.
        # But no noise is less than the jitter of the steadiest link.
        if is_young.any():
            ratios = np.where(self.are_usable(rows), table["jitter"][rows] / clear, np.inf)
            least = ratios.min(axis=1)
            noise[:, 0] *= np.where(is_young & np.isfinite(least), np.clip(least, 1.0, 2.0), 1.0)
        table["noise"][rows] = np.clip(noise, _LEAST_NOISE, _MOST_NOISE)
