"""One Kalman filter for each target that measures ranges, all computed together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.anchor_health import AnchorHealth
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.ranging import kalman, lookout
from wsn_localization.estimators.default.ranging.adjustment import OFFSET
from wsn_localization.estimators.default.ranging.calibration import Calibration
from wsn_localization.estimators.default.ranging.links import MOST_LINKS, Links, blank_links
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.site.ground import Ground
from wsn_localization.site.range_map import RangeMap

# A target's speed, which sets the process noise, lies between these shares of the profile's. It
# changes at this rate.
_SPEED_SHARES, _SPEED_GAIN = (0.33, 20.0), 0.2


class Weighed(NamedTuple):
    """A wave's calibrated ranges by link, with NaN where there is none to use, and the deviations
    of their errors."""

    rows: Array
    ranges: Array
    lasting: Array
    white: Array
    knee: Array


class RangeBank:
    """A state holds the position, the velocity and each link's lasting error."""

    def __init__(
        self,
        known: RangeMap,
        ground: Ground,
        parameters: FusionParameters,
        targets: TargetParameters,
        health: AnchorHealth,
    ) -> None:
        self._map, self._parameters, self.usual_speed = known, parameters, parameters.speed
        self._size = size = len(known.low)
        self._velocity, width = slice(size, 2 * size), min(len(known.anchors), MOST_LINKS)
        blank = {
            "t": np.nan,
            "placed": -np.inf,
            "state": np.append((known.low + known.high) / 2, np.zeros(size + width)),
            "covariance": np.eye(2 * size + width),
            "floor": known.floors.min() if known.floors.size else 0,
            "speed": parameters.speed,
            "trend": np.zeros(size),
            "kick power": 0.0,
            "offset": 0.0,
            "height": known.height,
            "doubt": OFFSET**2 / 4 * np.eye(size),
        }
        self.table = TargetRows(blank | blank_links(width) | lookout.blank_lookout(size), targets)
        self.calibration = calibration = Calibration(known, health)
        self.links = Links(self.table, known, calibration)
        self._lookout = lookout.Lookout(self.table, self.links, known, ground, calibration, health)

    def update(self, values: Sequence[Ranges]) -> Weighed:
        """For values of distinct targets."""
        table, links, size = self.table, self.links, self._size
        rows, times = table.rows_of(values), np.array([value.t for value in values])
        if (went_back := times < table["t"][rows]).any():
            table.clear(rows[went_back])
        # Kits range in bursts, so the moment before a new range is the best for a whole round.
        is_due = times - table["looked"][rows] >= lookout.PERIOD
        self._look(rows, values, is_due & table["is tracked"][rows])
        dt = np.fmax(times - table["t"][rows], 0.0)
        belief, table["t"][rows] = self.predicted(rows, dt), times
        raw, stated = links.hear(rows, values)
        sight, ranges = links.sight(rows, belief.mean), links.calibrated(rows, raw)
        lasting, white, knee = links.sizes(rows, sight.clear)
        white = np.maximum(white, stated)
        belief = self._renewed(rows, belief, lasting, dt)

        misses = np.where(table["is tracked"][rows, None], ranges, np.nan)
        misses -= sight.mapped + sight.distances
        innovations = misses - lasting * belief.mean[:, 2 * size :]
        # A circle bends away from its tangent, which matters near an anchor and for a vague track.
        vague = np.trace(belief.covariance[:, :size, :size], axis1=1, axis2=2)[:, None]
        noise = white**2 + vague**2 / (2 * sight.distances**2 + vague)
        z = innovations / np.sqrt(noise + vague + lasting**2)
        change = sight.along(belief.mean[:, self._velocity] * dt[:, None])
        is_bad, is_usable = (
            links.screen(rows, raw, misses, z, sight, change),
            links.are_usable(rows),
        )
        # One anchor leaves a ring, which a Gaussian would take for a place.
        is_unused = is_bad | ~is_usable | (is_usable.sum(axis=1, keepdims=True) < 2)
        innovations[is_unused] = misses[is_unused] = np.nan
        own = lasting[:, None] * np.eye(lasting.shape[1])
        slopes = np.concatenate([sight.lines, 0 * sight.lines, own], axis=2)
        after = kalman.updated(belief, slopes, innovations, noise, knee)
        table["state"][rows], table["covariance"][rows] = after
        is_placed = np.isfinite(innovations).any(axis=1)
        table["placed"][rows[is_placed]] = times[is_placed]

        kicks = after.mean - belief.mean
        links.learn(rows, misses, misses - sight.along(kicks[:, :size]), sight)
        self._learn_speed(rows, kicks[:, self._velocity], dt)
        if self._look(rows, values, self._lookout.are_starting(rows)):
            is_usable = links.are_usable(rows)
        return Weighed(rows, np.where(is_usable, ranges, np.nan), lasting, white, knee)

    def predicted(self, rows: Array, dt: Array) -> Gaussian:
        table, memory = self.table, self._parameters.velocity_time
        belief = Gaussian(table["state"][rows], table["covariance"][rows])
        return kalman.moved(belief, self._size, dt, table["speed"][rows], memory)

    def spreads(self, rows: Array, covariances: Array) -> Array:
        """The positions' covariances, stretched towards a mirror image that is not ruled out."""
        mirror, chance = self.table["mirror"][rows], 1 / (1 + np.exp(self.table["side"][rows]))
        across = chance[:, None, None] * mirror[:, None] * mirror[..., None]
        return np.asarray(covariances[:, : self._size, : self._size] + across)

    def recalibrate(self) -> None:
        """Where a fault has been found, the tracks begin anew, and soon forget their noise."""
        table, identities = self.table, self.calibration.identities
        has_leapt = self.calibration.renew()
        for name, antenna in self.calibration.antennas.items():
            if (row := table.row_of(name)) is not None:
                table["offset"][row], table["height"][row] = antenna.offset, antenna.height
                table["doubt"][row] = antenna.doubt
        if has_leapt:
            rows = table.in_use()
            renamed = self.calibration.identities[identities.argsort()]
            table["columns"][rows] = renamed[table["columns"][rows]]
            table["begun"][rows], table["founders"][rows], table["short ranges"][rows] = (
                np.inf,
                0,
                0,
            )

    def _look(self, rows: Array, values: Sequence[Ranges], is_due: Array) -> bool:
        if due := np.flatnonzero(is_due).tolist():
            self._lookout.look(rows[due], [values[k] for k in due])
        return bool(due)

    def _renewed(self, rows: Array, belief: Gaussian, lasting: Array, dt: Array) -> Gaussian:
        velocity, persistence = self._velocity, self._map.lasting
        # A standing target's velocity is not quite zero, but no larger than its own error.
        square = np.square(belief.mean[:, velocity]).sum(axis=1)
        square -= np.trace(belief.covariance[:, velocity, velocity], axis1=1, axis2=2)
        way = (np.sqrt(np.maximum(square, 0.0)) * dt)[:, None]
        way = way + kalman.growth_as_way(self.table["lasting"][rows], lasting, persistence)
        self.table["lasting"][rows] = lasting
        return kalman.renewed(belief, *persistence.renewal(way, dt[:, None]))

    def _learn_speed(self, rows: Array, kicks: Array, dt: Array) -> None:
        """A filter with the right process noise corrects its velocity at random. Corrections that
        keep their direction ask for more, and ones that undo each other for less (Mehra, 1970)."""
        table, share = self.table, -np.expm1(-dt / lookout.PERIOD)
        trend, power = (1 - share[:, None]) * table["trend"][rows], table["kick power"][rows]
        power += np.maximum(share / 4, power == 0) * (np.square(kicks).sum(axis=1) - power)
        agreement = np.clip((kicks * trend).sum(axis=1) / (power + 1e-12), -3.0, 3.0)
        speed = table["speed"][rows] * np.exp(_SPEED_GAIN * share * agreement)
        low, high = (self.usual_speed * each for each in _SPEED_SHARES)
        table["speed"][rows] = np.minimum(np.maximum(speed, low), high)
        table["trend"][rows], table["kick power"][rows] = trend + kicks, power
