"""Which zone each point is in, by table look-up."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.lattice import Lattice
from wsn_localization.site.site import Site
from wsn_localization.site.zones import zone_indices

_PIXELS = 250_000


class ZoneRaster:
    """Polygons decide where they exist. A zone that only labels the survey takes the ground that
    is nearest to its scans."""

    def __init__(self, site: Site) -> None:
        survey = site.survey
        scans = np.asarray(survey.positions)[:, :2]
        corners = np.vstack([scans, *(np.reshape(z.shape.bounds, (2, 2)) for z in site.zones)])
        if not len(corners):  # a site for ranges may have neither a survey nor zones
            corners = np.zeros((1, 2))
        size = np.maximum(np.ptp(corners, axis=0), 1.0) * 1.2
        storeys = np.unique([0] if survey.floors is None else survey.floors)
        pixel = float(np.sqrt(size.prod() * len(storeys) / _PIXELS))
        # The outermost pixels are in no zone, and stand for everything beyond them.
        shape = np.ceil(size / pixel).astype(int) + 2
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        self._lattice = Lattice.centred(middle, pixel, shape, storeys)
        points = self._lattice.points().reshape(-1, 2)
        self.outside = len(site.zone_names)
        layers = [self._layer(site, points, floor).reshape(shape) for floor in storeys]
        self._numbers = np.array(layers, np.int16)
        self._numbers[:, [0, -1], :] = self._numbers[:, :, [0, -1]] = self.outside

    def numbers(self, points: Array, floors: Array) -> Array:
        """Indices into the site's zone names, or `outside`, for points (B, N, D) on floors (B,)."""
        return np.asarray(
            self._numbers.take(self._lattice.index(points, np.reshape(floors, (-1, 1))))
        )

    def _layer(self, site: Site, points: Array, floor: int) -> Array:
        number = {name: index for index, name in enumerate(site.zone_names)}
        has_floors = site.survey.floors is not None
        found = zone_indices(
            site.zones, points, np.full(len(points), floor) if has_floors else None
        )
        numbers = np.array([number[zone.name] for zone in site.zones] + [self.outside])[found]
        shapeless = set(number) - {zone.name for zone in site.zones}
        if shapeless:
            from scipy.spatial import cKDTree

            here = site.survey.floors == floor if has_floors else slice(None)
            names, of_scan = np.unique(site.survey_zones[here], return_inverse=True)
            labels = np.array([number[n] if n in shapeless else self.outside for n in names])
            tree = cKDTree(np.asarray(site.survey.positions)[here, :2])
            numbers[found < 0] = labels[of_scan[tree.query(points[found < 0])[1]]]
        return np.asarray(numbers)
