"""Chooses the neighbour metric and its blend with the radio map, on held-out scans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.map_builder import MapBuilder
from wsn_localization.fitting.places import floors_of, positions_of
from wsn_localization.fitting.residuals import Residuals
from wsn_localization.site.matching.locator import Locator, Shortlist
from wsn_localization.site.matching.readings import chunks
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
    residuals: Residuals

    def locator(self, power: float, tuning: Tuning) -> Locator:
        return Locator(self.radio_map, self.builder.fingerprints(power), tuning)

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


def residuals_of(trials: Sequence[Trial]) -> Residuals:
    parts = [vars(trial.residuals).values() for trial in trials]
    return Residuals(*map(np.concatenate, zip(*parts, strict=True)))


def with_noise(trials: Sequence[Trial]) -> list[Trial]:
    """The trials, with the noise that their held-out readings show."""
    residuals = residuals_of(trials)
    noise = residuals.noise(len(trials[0].radio_map.anchors))
    skew = residuals.skew(noise)
    tables = [replace(trial.radio_map.tables, noise=noise, skew=skew) for trial in trials]
    return [
        replace(trial, radio_map=replace(trial.radio_map, tables=noisy))
        for trial, noisy in zip(trials, tables, strict=True)
    ]


def least_cost(trials: Sequence[Trial]) -> float:
    """The mean cost of the best blend that needs nothing but the radio map."""
    return float(np.concatenate([trial.costs(0.0) for trial in trials], axis=1).mean(axis=1).min())


def choose(costs: Array, may_be_direct: bool) -> tuple[float, Tuning]:
    """The power and the blend, from mean costs of shape (powers, blends)."""
    power, blend = np.unravel_index(costs.argmin(), costs.shape)
    radio_alone = costs[:, [not neighbours for neighbours, _ in BLENDS]].min()
    # Euclidean neighbours are measured on the radio map, so their win is the map's too.
    direct = may_be_direct and bool(min(radio_alone, costs[0].min()) <= 1.2 * costs.min())
    return POWERS[power], Tuning(*BLENDS[blend], direct=direct, error=float(costs.min()))
