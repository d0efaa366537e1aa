"""Chooses the neighbour metric and its blend with the radio map, on held-out scans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fingerprint.locator import Locator, Shortlist
from wsn_localization.fingerprint.readings import chunks
from wsn_localization.fitting.map_builder import MapBuilder
from wsn_localization.fitting.places import floors_of, positions_of
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning

POWERS = (0.0, 1.0, 2.0, 3.0, 4.0)
_NEIGHBOUR_WEIGHTS = (0.0, 2.0, 5.0, 10.0, 20.0, 40.0)
_RADIO_WEIGHTS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
BLENDS = tuple(pair for pair in product(_NEIGHBOUR_WEIGHTS, _RADIO_WEIGHTS) if any(pair))
# A wrong floor costs as much as this many metres.
_FLOOR_PENALTY = 4.0


@dataclass(frozen=True)
class Trial:
    """One fold: the models learned without its scans, and those scans."""

    builder: MapBuilder
    radio_map: RadioMap
    scans: Array
    held_out: Survey

    def locator(self, power: float, tuning: Tuning) -> Locator:
        return Locator(self.radio_map, self.builder.fingerprints(power), tuning)

    def residuals(self) -> Array:
        """Each held-out reading less the map's mean at its true position."""
        survey, radio_map = self.held_out, self.radio_map
        rows, positions = survey.rows(), positions_of(survey)
        cell = radio_map.cells.index(positions, floors_of(survey))[rows]
        ends = np.stack([positions[rows], radio_map.cells.centres[cell]], axis=1)
        trend = radio_map.path_loss.at(survey.columns, ends)
        mean = radio_map.tables.mean[survey.columns, cell] + trend[:, 0] - trend[:, 1]
        return np.asarray(survey.rssi - mean)

    def with_noise(self, noise: Array) -> "Trial":
        tables = replace(self.radio_map.tables, noise=noise)
        return replace(self, radio_map=replace(self.radio_map, tables=tables))

    def costs(self, power: float) -> Array:
        """Shape (blends, scans): the error in metres, with a penalty for a wrong floor."""
        locator = self.locator(power, Tuning())
        parts = [vars(locator.shortlist(readings)).values() for readings in chunks(self.held_out)]
        shortlist = Shortlist(*map(np.concatenate, zip(*parts, strict=True)))
        centres = locator.cells.centres[shortlist.cells] - positions_of(self.held_out)[:, None]
        centres = centres.astype(np.float32)
        costs = []
        for neighbour_weight, radio_weight in BLENDS:
            weights = locator.weights(shortlist, Tuning(neighbour_weight, radio_weight))
            wrong = locator.floors(shortlist, weights) != floors_of(self.held_out)
            error = np.linalg.norm((weights[:, None] @ centres)[:, 0], axis=1)
            costs.append(error + _FLOOR_PENALTY * wrong)
        return np.array(costs)


def noise_of(trials: Sequence[Trial], anchors: int) -> Array:
    """Each anchor's held-out deviation in dB, drawn towards that of all anchors."""
    squared = np.square(np.concatenate([trial.residuals() for trial in trials]))
    squared = np.minimum(squared, np.quantile(squared, 0.995))
    columns = np.concatenate([trial.held_out.columns for trial in trials])
    borrowed = 200 + len(squared) / anchors
    total = np.bincount(columns, squared, anchors) + borrowed * squared.mean()
    variance = total / (np.bincount(columns, minlength=anchors) + borrowed)
    return np.asarray(np.sqrt(np.maximum(variance, 0.25)), np.float32)


def choose(costs: Array, may_be_direct: bool) -> tuple[float, Tuning]:
    """The power and the blend, from mean costs of shape (powers, blends)."""
    power, blend = np.unravel_index(costs.argmin(), costs.shape)
    radio_alone = costs[:, [not neighbours for neighbours, _ in BLENDS]].min()
    # Euclidean neighbours are measured on the radio map, so their win is the map's too.
    direct = may_be_direct and bool(min(radio_alone, costs[0].min()) <= 1.2 * costs.min())
    return POWERS[power], Tuning(*BLENDS[blend], direct=direct)
