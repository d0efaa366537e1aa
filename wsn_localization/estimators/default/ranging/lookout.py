"""Locates each target's last round by itself, about once a second.

That starts a track, shows when it is lost or on another floor, weighs its mirror image, notices
anchors that don't answer, and gives the calibration its material.
"""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.stage import Stamped
from wsn_localization.estimators.default.anchor_health import AnchorHealth
from wsn_localization.estimators.default.ranging.calibration import Calibration, Round
from wsn_localization.estimators.default.ranging.links import ROUND, Links
from wsn_localization.models.multilateration import cost, information, lines_to, locate, mirrored
from wsn_localization.site.ground import Ground
from wsn_localization.site.range_map import RangeMap

PERIOD = 1.0
# Page's cumulative sum, in nats: what a round may gain elsewhere, and what in sum means "lost".
_USUAL_GAIN, LOST = 4.0, 10.0
# A round that gains this much elsewhere shows that the track lags, if it then costs no more than
# so much for each range.
_LAGGING, _CLEAR = 1.8, 0.35
# What a range costs, in nats, that is left out for coming from another floor.
_OTHER_FLOOR = 2.5
# A stay ends this many metres from where it began.
_STAY = 1.0
# An anchor whose ranges were this many metres too long may have gone behind the walls altogether.
_HIDDEN = 1.0


def blank_lookout(size: int) -> dict[str, object]:
    return {
        "is tracked": False,
        "begun": np.inf,
        "founders": 0,
        "looked": -np.inf,
        "surprise": 0.0,
        "side": 0.0,
        "mirror": np.zeros(size),
        "stay": np.full(size, np.inf),
        "most heard": 0,
    }


class Lookout:
    def __init__(
        self,
        table: TargetRows,
        links: Links,
        known: RangeMap,
        ground: Ground,
        calibration: Calibration,
        health: AnchorHealth,
    ) -> None:
        self._table, self._links, self._map, self._ground = table, links, known, ground
        self._calibration, self._health, self._size = calibration, health, len(known.low)
        # Each anchor's excess when it last answered.
        self._last_excess = np.full(len(known.anchors), np.nan)

    def are_starting(self, rows: Array) -> Array:
        """A track begins with as few ranges as fix it, and again as its first round fills."""
        table = self._table
        if not (is_young := table["t"][rows] - table["begun"][rows] < ROUND).any():
            return np.asarray(is_young)
        return np.asarray(is_young & (self._links.are_fresh(rows).sum(1) > table["founders"][rows]))

    def look(self, rows: Array, causes: Sequence[Stamped]) -> None:
        table, links, size = self._table, self._links, self._size
        is_starting = self.are_starting(rows)
        columns, times, is_tracked = (table[name][rows] for name in ("columns", "t", "is tracked"))
        sight, velocity = links.sight(rows, table["state"][rows]), slice(size, 2 * size)
        ages = np.minimum(times[:, None] - table["averaged"][rows], ROUND)
        raw = table["mean range"][rows] - sight.mapped * is_tracked[:, None]
        raw[(ages >= ROUND) | table["is frozen"][rows]] = np.nan
        # An older range was carried along by a velocity that is itself unsure.
        unsure = np.trace(table["covariance"][rows, velocity, velocity], axis1=1, axis2=2) / size
        sizes = np.sqrt(sight.clear**2 + ages**2 * unsure[:, None])
        ranges = links.calibrated(rows, raw)
        ranges[self._calibration.is_misplaced[columns]] = np.nan

        found, floors, least = self._best(rows, ranges, sizes, sight.points)
        here = self._cost(rows, (ranges - sight.distances) / sizes, table["floor"][rows])
        gain = here - least - _USUAL_GAIN * (floors == table["floor"][rows])
        is_found = np.isfinite(least)
        # The cap keeps one round from declaring the target lost.
        surprise = table["surprise"][rows] + np.where(is_found, np.minimum(gain, 0.6 * LOST), 0.0)
        table["surprise"][rows] = np.maximum(surprise, 0.0)
        is_lost = (times - table["placed"][rows] > ROUND) | (surprise > LOST)
        begins = is_found & (is_starting | is_lost)
        table["floor"][rows[begins]] = floors[begins]
        # Among walls, many places fit a few ranges. Only one that fits them all is believed.
        is_clear = least < _CLEAR * np.isfinite(ranges).sum(axis=1)
        if (lags := is_clear & ~begins & (here - least > _LAGGING)).any():
            self._hurry(rows[lags], (found - sight.points)[lags, :size])
        is_elsewhere = ~links.are_on(rows, table["floor"][rows])
        raw[is_elsewhere] = ranges[is_elsewhere] = np.nan
        points = np.where(begins[:, None], found, sight.points)
        if begins.any():
            self._begin(rows[begins], found[begins], ranges[begins], sizes[begins])
        elapsed = np.where(begins, np.inf, times - table["looked"][rows])
        self._judge_side(rows, points, ranges, sizes, elapsed)
        table["looked"][rows] = [cause.t for cause in causes]

        has_left = np.linalg.norm(
            points[:, :size] - table["stay"][rows], axis=1
        ) > _STAY + 2 * sight.clear.min(axis=1)
        table["stay"][rows[has_left]] = points[has_left, :size]
        is_fresh = links.are_fresh(rows)
        for k in np.flatnonzero(is_found & (is_starting | ((surprise <= 0) & ~begins))).tolist():
            seen = Round(causes[k].target, columns[k], raw[k], sizes[k], found[k])
            self._calibration.add(table["stay"][rows[k]].tobytes(), seen)
            self._count_silence(rows[k], points[k], is_fresh[k])

    def _cost(self, rows: Array, z: Array, floors: Array) -> Array:
        costs = np.where(self._links.are_on(rows, floors), cost(z), _OTHER_FLOOR)
        return np.asarray((costs * np.isfinite(z)).sum(axis=1))

    def _best(
        self, rows: Array, ranges: Array, sizes: Array, points: Array
    ) -> tuple[Array, Array, Array]:
        """The point and the floor of least cost, and that cost. Too few ranges cost infinity."""
        known, columns = self._map, self._table["columns"][rows]
        found, floors, least = points.copy(), self._table["floor"][rows], np.full(len(rows), np.inf)
        for floor in np.unique(known.floors[columns]) if known.floors.size else [None]:
            tried = floors if floor is None else np.full(len(rows), floor)
            own = np.where(self._links.are_on(rows, tried), ranges, np.nan)
            place = locate(known.places[columns], own, sizes, points[:, 2], self._size)[0]
            z = (ranges - lines_to(place, known.places[columns])[0]) / sizes
            costs = self._cost(rows, z, tried)
            wins = (costs < least) & (np.isfinite(own).sum(axis=1) > self._size)
            found[wins], floors[wins], least[wins] = place[wins], tried[wins], costs[wins]
        return found, floors, least

    def _begin(self, rows: Array, points: Array, ranges: Array, sizes: Array) -> None:
        table, size = self._table, self._size
        distances, lines = lines_to(points, self._map.places[table["columns"][rows]])
        variances = sizes**2 + np.nanmedian((ranges - distances) ** 2, axis=1, keepdims=True)
        known = information(lines[..., :size], np.isfinite(ranges) / variances)
        table["state"][rows] = 0.0
        table["state"][rows, :size] = points[:, :size]
        table["covariance"][rows] = np.eye(table["state"].shape[1])
        table["covariance"][rows, :size, :size] = 4 * np.linalg.inv(known)
        table["covariance"][rows, size : 2 * size] *= table["speed"][rows, None, None] ** 2
        table["excess"][rows] = sizes
        table["placed"][rows] = table["t"][rows]
        table["begun"][rows] = np.minimum(table["begun"][rows], table["t"][rows])
        table["founders"][rows] = self._links.are_fresh(rows).sum(axis=1)
        table["is tracked"][rows], table["surprise"][rows] = True, 0.0

    def _hurry(self, rows: Array, lags: Array) -> None:
        """A target that sets off leaves a settled track behind, which takes its ranges for wild."""
        table, both = self._table, np.hstack([lags, lags / PERIOD])
        table["covariance"][rows, : both.shape[1], : both.shape[1]] += (
            both[:, None] * both[..., None]
        )
        table["speed"][rows] = np.maximum(
            table["speed"][rows], np.linalg.norm(lags, axis=1) / PERIOD
        )

    def _judge_side(
        self, rows: Array, points: Array, ranges: Array, sizes: Array, elapsed: Array
    ) -> None:
        """The log odds of the track against its mirror image in the anchors' line. They fall no
        faster than the target could have crossed over, and a track on the wrong side is turned."""
        table, size = self._table, self._size
        places = self._map.places[table["columns"][rows]]
        both = np.stack([points, mirrored(points, places, np.isfinite(ranges), size)], axis=1)
        z = (ranges[:, None] - lines_to(both, places[:, None])[0]) / sizes[:, None]
        costs = np.nansum(np.minimum(z * z / 2, LOST), axis=2)
        floors = table["floor"][rows] if self._map.floors.size else None
        costs -= np.log(self._ground.openness(both[..., :size], floors))
        table["mirror"][rows] = mirror = (both[:, 1] - points)[:, :size]
        crossed = elapsed * table["speed"][rows] / (np.linalg.norm(mirror, axis=1) + 1e-9)
        seen, side = np.minimum(costs[:, 1] - costs[:, 0], LOST), table["side"][rows]
        side += np.where(seen > side, 1.0, np.minimum(crossed, 1.0)) * (seen - side)
        turns = side < -2.0
        table["state"][rows[turns], :size] += mirror[turns]
        table["mirror"][rows[turns]] *= -1
        table["side"][rows] = np.where(turns, -side, side)

    def _count_silence(self, row: int, point: Array, is_fresh: Array) -> None:
        """An anchor is missed while it alone is lacking of those that are no further than the
        ones that answer. Some kits ask only a few anchors, and then none is lacking."""
        known, table, health = self._map, self._table, self._health
        heard = table["columns"][row, is_fresh]
        health.hear(heard)
        self._last_excess[heard] = table["excess"][row, is_fresh]
        most = table["most heard"][row] = max(table["most heard"][row], len(heard))
        distances = np.linalg.norm(known.places - point, axis=1)
        is_lacking = distances < 1.2 * distances[heard].max()
        is_lacking[heard] = False
        if known.floors.size:
            is_lacking &= known.floors == table["floor"][row]
        lacking = np.flatnonzero(is_lacking & ~health.silent)
        if 4 * len(lacking) <= len(heard) + 1:
            is_near = distances[lacking] < np.median(distances[heard]) if len(lacking) else False
            excess = self._last_excess[lacking]
            is_missed = np.where(
                np.isnan(excess), is_near, (len(heard) < most) & (excess < _HIDDEN)
            )
            health.miss(lacking[is_missed], PERIOD / len(table))
