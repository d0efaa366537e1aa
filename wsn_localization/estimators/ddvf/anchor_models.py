"""The two likelihoods of the variational filter, on a site and in dBm."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.estimators.ddvf.known_model import observe_known
from wsn_localization.estimators.ddvf.links import LinkLikelihood, Links
from wsn_localization.estimators.ddvf.variational import Gaussian
from wsn_localization.site.needs import require_survey
from wsn_localization.site.plane import Plane
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site

# The links take memory as the square of this.
MOST_ANCHORS = 3000


class MapModel:
    """The known model: the site's radio map, for the anchors whose place is known."""

    source = "the radio map"

    def __init__(self, site: Site, anchors: Array) -> None:
        require_survey(site, "the variational method")
        if not site.dimensions:
            raise InputError("the variational method needs a site with x and y, not only rooms")
        self._map, self._plane, self._anchors = RadioMap.of(site), Plane(site), anchors
        columns = {name: column for column, name in enumerate(self._map.anchors)}
        self._columns = np.array([columns.get(name, -1) for name in site.anchor_positions])
        self.noise = self._map.noise[self._columns]
        if (self._columns >= 0).sum() < 3:
            raise InputError("the survey heard under 3 of the anchors whose positions are known")

    def add_links(self, listener: int, heard: Array, rssi: Array) -> None:
        """A known model has no use for them."""

    def expected(self, points: Array, rows: Array) -> Array:
        """(points, rows), with NaN for an anchor that the survey never heard."""
        columns = self._columns[rows]
        means = self._map.mean_at(self._plane.points(points))[:, columns]
        return np.where(columns >= 0, means, np.nan)

    def observe(self, active: Array, rssi: Array) -> Gaussian:
        mapped = self._columns[active] >= 0
        return observe_known(
            lambda points: self.expected(points, active[mapped]),
            rssi[mapped],
            self.noise[active[mapped]],
            self._anchors[active],
        )


class LinkModel:
    """DD-VF. Until half of the anchors have reported, the radio map at the anchors stands in."""

    def __init__(self, site: Site, anchors: Array, active: int) -> None:
        self._anchors, self._active = anchors, active
        self._links = Links(len(anchors))
        self._listeners: set[int] = set()
        self._reports = 0
        known = MapModel(site, anchors)
        mapped = known.expected(anchors, np.arange(len(anchors)))
        single = np.random.default_rng(0).normal(mapped, known.noise)
        self._likelihood = LinkLikelihood(anchors, mapped, single, active)
        self.source = "the radio map at the anchors"

    def add_links(self, listener: int, heard: Array, rssi: Array) -> None:
        others = heard != listener
        if others.any():
            self._links.add(listener, heard[others], rssi[others])
            self._listeners.add(listener)
            self._reports += 1

    def observe(self, active: Array, rssi: Array) -> Gaussian:
        # Training again after each round of reports keeps up with the site at a small cost.
        if self._reports >= len(self._listeners) >= len(self._anchors) / 2:
            links = self._links
            self._likelihood = LinkLikelihood(self._anchors, links.rssi, links.latest, self._active)
            self._reports, self.source = 0, "RSSI between anchors"
        return self._likelihood.observe(active, rssi)
