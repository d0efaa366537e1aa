"""The map that learning starts from: the site's own, or path loss where it has none."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.dumont.anchor_links import Links
from wsn_localization.estimators.dumont.grid import Grid, cell_size, free_extent
from wsn_localization.estimators.dumont.grid_filter import mapped_model, surveyed_grid
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.parameters import GridParameters
from wsn_localization.estimators.dumont.propagation import (
    fitted_path_loss,
    path_loss,
    path_loss_terms,
)
from wsn_localization.site.needs import placed_anchors
from wsn_localization.site.site import Site

# The entry of `Site.models` that marks a survey as drawn from a learned map.
LEARNED = "learned"
_FIRST_NOISE = 7.0  # dB; wide, since path loss alone is a guess
_MARGIN = 0.15  # without a floor plan, the site reaches this share of its size past the anchors
_MOST_UNKNOWNS = 4_000_000  # anchors times cells


def learned_scans(site: Site) -> int | None:
    """How many scans the site's map was learned from, or None if it has a real survey."""
    if LEARNED in site.models:
        return int(site.models[LEARNED]["scans"])
    return None if len(site.survey) else 0


class FirstMap:
    """`stored` is the site's map, then a row for each anchor that only has a position.

    Those rows, and the rows of `moved` anchors in `model`, follow the site's path loss. Where the
    site has no map yet, that is fitted to the `links` between its anchors.
    """

    def __init__(
        self,
        site: Site,
        parameters: GridParameters,
        moved: Collection[str],
        links: Links | None = None,
    ) -> None:
        scans = learned_scans(site)
        self.guessed = scans == 0
        mapped = () if self.guessed else site.survey.anchors
        anchors = tuple(dict.fromkeys((*mapped, *site.anchor_positions)))
        most_cells = min(parameters.max_cells, _MOST_UNKNOWNS // max(len(anchors), 1))
        parameters = replace(parameters, max_cells=most_cells)
        grid = (surveyed_grid if scans is None else _unsurveyed_grid)(site, parameters)
        places = np.array([site.anchor_positions.get(name, [np.nan] * 3) for name in anchors])
        self.terms = path_loss_terms(grid, places)

        means = np.zeros((len(anchors), len(grid)), np.float32)
        noise = np.full(len(anchors), _FIRST_NOISE)
        if mapped:
            known = mapped_model(site, grid, parameters)
            means[: len(mapped)], noise[: len(mapped)] = known.means, known.noise
        new = np.arange(len(anchors)) >= len(mapped)
        unmapped = new | np.array([name in moved for name in anchors])
        examples = ~unmapped & np.isfinite(places[:, 0])
        guess = path_loss(self.terms, examples, means).astype(np.float32)
        if links and self.guessed:
            rows, others = np.array([[*map(anchors.index, pair)] for pair in links]).T
            cells = [np.square(grid.points - place[:2]).sum(axis=1).argmin() for place in places]
            design, levels = (
                self.terms[:, rows, np.array(cells)[others]],
                np.array([*links.values()]),
            )
            guess = fitted_path_loss(self.terms, design, levels, _FIRST_NOISE).astype(np.float32)
        means[new] = guess[new]
        self.stored = HiddenMarkovModel(grid, anchors, means, noise, parameters)
        self.model = replace(self.stored, means=np.where(unmapped[:, None], guess, means))

    def levelled(self, rssi: Array) -> HiddenMarkovModel:
        """A guessed map, raised so that a scan's strongest reading is its nearest anchor's."""
        if not self.guessed:
            return self.model
        level = np.nanmax(rssi, axis=1).mean() - self.model.means.max(axis=0).mean()
        return replace(self.model, means=self.model.means + level)


def _unsurveyed_grid(site: Site, parameters: GridParameters) -> Grid:
    _, anchors = placed_anchors(site, "learning without a survey")
    free_space = site.map_of(None)
    if free_space is None:
        margin = _MARGIN * np.ptp(anchors, axis=0).max()
        low, high = anchors.min(axis=0) - margin, anchors.max(axis=0) + margin
    else:
        low, high = free_extent(free_space)
    return Grid(low, high, cell_size(low, high, parameters), [free_space])
