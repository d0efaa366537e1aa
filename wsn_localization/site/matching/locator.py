"""From scans to posteriors over the site: a shortlist by distance, then the full likelihood."""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import log_density, moments, points_of, softmax
from wsn_localization.site.matching.familiarity import (
    UNSURVEYED_ODDS,
    strangeness,
    unsurveyed_evidence,
    unsurveyed_variance,
)
from wsn_localization.site.matching.likelihood import RadioLikelihood
from wsn_localization.site.matching.neighbours import Neighbours, nearest
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.tuning import Fingerprints, Tuning

_SHORTLIST = 160
_REFINING_POINTS = 96
# A reading is wild this many deviations off the map, if enough others outvote it.
_WILD = 3.5
_FEWEST_VOTES = 4
# An anchor counts in full above this presence. Below, its weight is taken over in relative steps.
_SURE_PRESENCE, _WEIGHT_STEP, _LEAST_WEIGHT = 0.9, 0.2, 0.02
# The posterior widens by itself as anchors go, but too little. So its variance is multiplied by
# the share of them that is left, to this power.
THINNING = -0.75


@dataclass(frozen=True)
class Shortlist:
    """Each scan's most likely cells (scans, K), with both experts' scores and the offset."""

    cells: Array
    neighbour_scores: Array
    radio_scores: Array
    offsets: Array


@dataclass(frozen=True)
class Posterior:
    """Weights over each scan's shortlist, and what follows from them."""

    shortlist: Shortlist
    weights: Array
    positions: Array
    covariances: Array
    floors: Array
    # The receiver's offset that fits each scan, and how badly the scan fits even so.
    offsets: Array
    misfits: Array
    strangeness: Array

    @property
    def unknown(self) -> Array:
        """The probability that each scan, taken by itself, is from unsurveyed ground."""
        odds = UNSURVEYED_ODDS + unsurveyed_evidence(self.strangeness)
        return np.asarray(1 / (1 + np.exp(-odds)))


class Locator:
    def __init__(self, radio_map: RadioMap, fingerprints: Fingerprints, tuning: Tuning) -> None:
        self.cells, self.tuning = radio_map.cells, tuning
        self.tables = radio_map.tables
        self._neighbours = Neighbours(fingerprints, radio_map)
        self._likelihood = RadioLikelihood(radio_map)
        self._log_prior = np.log(self.cells.prior).astype(np.float32)
        self._identity = np.eye(self.cells.centres.shape[1])
        self._least_spread = tuning.spread_floor * self._identity
        self.detection = self.tables.detection
        self.presence = np.ones(len(self.detection), np.float32)
        self._weight = self.presence.copy()
        self._reach = self.detection.sum(axis=1, dtype=float)
        self._in_range = self.detection.sum(axis=0, dtype=np.float32) + 255
        self._left = self._in_range.copy()

    def count_on(self, presence: Array) -> bool:
        """Takes each anchor's probability of still being there, and says if that changed much.

        Missing an anchor that is heard nine times in ten has the chance 1 - 0.9 presence. The
        logarithm of that, over the usual one, is what its silence counts for.
        """
        self.presence = presence = np.where(presence > _SURE_PRESENCE, 1, presence)
        weight = np.where(presence < 1, -np.log10(1 - 0.9 * presence), 1).astype(np.float32)
        change = np.abs(weight - self._weight) / (weight + self._weight + _LEAST_WEIGHT)
        columns = np.flatnonzero(change > np.where(weight < 1, _WEIGHT_STEP, 0))
        if len(columns):
            loss = (self._weight - weight)[columns]
            self._likelihood.count_on(columns, weight[columns])
            self._neighbours.discount(columns, loss)
            self._left -= loss @ self.detection[columns]
            self._weight[columns] = weight[columns]
        return bool(len(columns))

    def share_left(self, moved: Array | bool = False) -> float:
        """How much of the map is as surveyed. An anchor counts by the ground that it reaches."""
        return float(np.where(moved, 0, self.presence) @ self._reach / max(self._reach.sum(), 1))

    def locate(self, readings: Readings) -> Posterior:
        shortlist = self.shortlist(readings)
        if self.tuning.direct:
            self._reconsider(readings, shortlist)
        weights = self.weights(shortlist, self.tuning)
        positions, spreads = moments(self.cells.centres.take(shortlist.cells, axis=0), weights)
        if self.tuning.direct and self.cells.spacing > self.tuning.error / 2:
            positions, spreads = self._refined(readings, shortlist, weights, positions, spreads)
        else:
            spreads += self.cells.spacing**2 / 12 * self._identity
        covariances = self.tuning.spread_scale * spreads + self._least_spread
        best = (np.arange(len(readings)), shortlist.radio_scores.argmax(axis=1))
        left = self._left[shortlist.cells[best]] / self._in_range[shortlist.cells[best]]
        covariances *= left[:, None, None] ** THINNING
        misfits = self._likelihood.misfit(readings, shortlist.cells[best], shortlist.offsets[best])
        return Posterior(
            shortlist,
            weights,
            positions,
            covariances,
            self.floors(shortlist, weights),
            (weights * shortlist.offsets).sum(axis=1),
            misfits,
            strangeness(misfits, readings.counts, self.tuning),
        )

    def widened(self, found: Posterior, unknown: Array) -> Array:
        """The covariances, given the probability that each scan is from unsurveyed ground."""
        variance = unknown * unsurveyed_variance(found.strangeness, self.tuning)
        return np.asarray(found.covariances + variance[:, None, None] * self._identity)

    def shortlist(self, readings: Readings) -> Shortlist:
        distances = self._neighbours.distances(readings)
        cells = nearest(distances, min(_SHORTLIST, distances.shape[1]))
        nearness = -np.log(np.maximum(distances[np.arange(len(cells))[:, None], cells], 0) + 1e-3)
        scores, offsets = self._likelihood.at_cells(readings, cells)
        # Anchors' errors are correlated, so evidence grows more slowly than their number.
        scores /= np.sqrt(readings.counts, dtype=np.float32)[:, None]
        return Shortlist(cells, nearness, scores, offsets)

    def weights(self, shortlist: Shortlist, tuning: Tuning) -> Array:
        return softmax(
            self._log_prior.take(shortlist.cells)
            + tuning.neighbour_weight * shortlist.neighbour_scores
            + tuning.radio_weight * shortlist.radio_scores
        )[0]

    def floors(self, shortlist: Shortlist, weights: Array) -> Array:
        storeys = self.cells.storeys
        if len(storeys) == 1:
            return np.repeat(storeys, len(weights))
        on_floor = self.cells.floors.take(shortlist.cells)[:, None, :] == storeys[:, None]
        return np.asarray(storeys[(on_floor * weights[:, None, :]).sum(axis=2).argmax(axis=1)])

    def _reconsider(self, readings: Readings, shortlist: Shortlist) -> None:
        """Among few anchors one wild reading misleads the distances, so its scan is listed anew."""
        best = (np.arange(len(readings)), shortlist.radio_scores.argmax(axis=1))
        owners, columns = readings.owners, readings.columns
        mean = self.tables.mean[columns, shortlist.cells[best][owners]]
        off = np.abs(readings.rssi - shortlist.offsets[best][owners] - mean)
        off /= self.tables.noise[columns]
        worst = np.maximum.reduceat(off, readings.offsets[:-1])
        others = off < worst[owners]
        misled = (worst > _WILD) & (readings.total(others.astype(int)) >= _FEWEST_VOTES)
        if misled.any():
            again = self.shortlist(readings.part(others & misled[owners]))
            for name, values in vars(again).items():
                getattr(shortlist, name)[misled] = values

    def _refined(
        self, readings: Readings, shortlist: Shortlist, weights: Array, mean: Array, spread: Array
    ) -> tuple[Array, Array]:
        """Where the posterior is narrower than a cell, resolves it on the continuous map."""
        cell = self.cells.spacing**2 * self._identity
        narrow = np.trace(spread, axis1=1, axis2=2) < np.trace(cell) / 2
        if not narrow.any():
            return mean, spread + cell / 12
        offset = (weights * shortlist.offsets).sum(axis=1)
        level = readings.less(offset)
        fine_mean, fine_spread, proposal = mean, spread, spread + cell / 2
        for _ in range(2):
            points = points_of(fine_mean, proposal, _REFINING_POINTS)
            scores = self._likelihood.at_points(level, points)
            share = softmax(scores - log_density(points, fine_mean, proposal))[0]
            fine_mean, fine_spread = moments(points, share)
            fine_spread += proposal / _REFINING_POINTS
            proposal = 3 * fine_spread
        return (
            np.where(narrow[:, None], fine_mean, mean),
            np.where(narrow[:, None, None], fine_spread, spread + cell / 12),
        )
