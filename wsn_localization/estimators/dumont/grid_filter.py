"""`--method grid`: the hidden Markov filter (Dumont, 2.3) on a site's radio map."""

import math

import numpy as np
from scipy.spatial import cKDTree

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan, Start, Tick
from wsn_localization.estimators.dumont.grid import Grid, cell_size
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.parameters import GridParameters
from wsn_localization.intake.fresh import fresh_readings
from wsn_localization.site.needs import require_survey
from wsn_localization.site.plane import Plane
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site

# Cells lie within this many survey spacings of a survey point: farther, the map is a guess.
_REACH = 1.5
_LEAST_REACH = 1.0  # metres


def surveyed_grid(site: Site, parameters: GridParameters) -> Grid:
    """The free cells near the site's survey."""
    require_survey(site, "the grid method")
    survey = site.survey
    if survey.positions is None:
        raise InputError("the grid needs a survey with x and y, and this site has only rooms")
    points = survey.positions[:, :2]
    floors = [None] if survey.floors is None else np.unique(survey.floors).tolist()
    trees = {
        floor: cKDTree(
            np.unique(points if floor is None else points[survey.floors == floor], axis=0)
        )
        for floor in floors
    }
    gaps = np.concatenate([tree.query(tree.data, 2)[0][:, 1] for tree in trees.values()])
    spacing = np.quantile(np.nan_to_num(gaps, posinf=0.0), 0.9)
    margin = max(spacing / 2, _LEAST_REACH)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    size = cell_size(low, high, parameters)
    reach = max(_REACH * spacing, _LEAST_REACH, 2 * size)
    maps = [site.map_of(floor) for floor in floors]
    return Grid(low, high, size, maps, floors, lambda at, f: trees[f].query(at)[0] <= reach)


def mapped_model(site: Site, grid: Grid, parameters: GridParameters) -> HiddenMarkovModel:
    """The site's radio map on these cells. Rows follow the survey's anchors."""
    radio_map, plane = RadioMap.of(site), Plane(site)
    means = np.empty((len(radio_map.anchors), len(grid)), np.float32)
    for level, floor in enumerate(grid.floors):
        if (here := grid.levels == level).any():
            means[:, here] = radio_map.mean_at(plane.points(grid.points[here]), floor).T
    return HiddenMarkovModel(grid, tuple(radio_map.anchors), means, radio_map.noise, parameters)


class GridFilter:
    """One target's belief over the cells, by the forward recursion of section 2.3.

    belief'(x') is proportional to p(scan | x') * sum over x of q(x, x') * belief(x).
    """

    def __init__(self, model: HiddenMarkovModel, plane: Plane) -> None:
        self._model, self._plane = model, plane
        self._belief = model.uniform()
        self._t: float | None = None

    def update(self, value: Scan | Start | Tick) -> list[Pose]:
        if isinstance(value, Start):
            self._belief = self._around(value)
            return []
        model, belief = self._model, self._belief
        elapsed = math.inf if self._t is None else value.t - self._t
        if self._t is not None:
            belief = model.predict(belief, elapsed)
        if isinstance(value, Scan):
            belief = belief * model.likelihood(*fresh_readings(value, model.rows, elapsed), elapsed)
        elif not 0 < elapsed < math.inf:
            return []
        self._belief, self._t = belief / belief.sum(), value.t
        return [self._pose(value.t, value.target)]

    def _around(self, start: Start) -> Array:
        grid = self._model.grid
        if start.position is None:
            return self._model.uniform()
        covariance = grid.size**2 / 4 * np.eye(2)
        if start.covariance is not None:
            covariance = covariance + start.covariance[:2, :2]
        offsets = grid.points - start.position[:2]
        cost = np.abs(((offsets @ np.linalg.pinv(covariance)) * offsets).sum(axis=1)) / 2
        belief = np.exp(cost.min() - cost)
        return np.asarray(belief / belief.sum())

    def _pose(self, t: float, target: str) -> Pose:
        grid, parameters = self._model.grid, self._model.parameters
        level = int(np.bincount(grid.levels, self._belief).argmax())
        here = np.where(grid.levels == level, self._belief, 0.0)
        if parameters.estimate == "map":
            position = grid.points[here.argmax()]
        else:
            position = here @ grid.points / here.sum()
            free_space = grid.maps[level]
            if free_space is not None and not free_space.contains(position):
                cells = grid.points[grid.levels == level]
                position = cells[((cells - position) ** 2).sum(axis=1).argmin()]
        offsets = grid.points - position
        covariance = (offsets.T * self._belief) @ offsets + grid.size**2 / 12 * np.eye(2)
        return Pose(
            t,
            self._plane.points(position),
            self._plane.covariance(parameters.covariance_scale * covariance),
            target,
            floor=grid.floors[level],
        )
