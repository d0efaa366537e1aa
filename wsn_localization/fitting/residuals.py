"""What the held-out readings say of the noise: its size, its skew, where it is and how it lasts."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.persistence import fit_persistence
from wsn_localization.fitting.places import Places, floors_of, positions_of
from wsn_localization.site.cells import Cells
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.survey import Survey

# The skewness of the two-sided likelihood is about this many times its skew.
_SKEWNESS_PER_SKEW = 1.7
_MOST_SKEW = 0.3
# A cell's roughness is drawn towards one as by this many places.
_BORROWED_PLACES = 6.0
_LONGEST_PAUSE = 30.0
_FEWEST_PAIRS = 1000


@dataclass(frozen=True)
class Residuals:
    """Readings less the mean of a map that was learned without them, with their survey scans."""

    scans: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, radio_map: RadioMap, survey: Survey, scans: Array) -> "Residuals":
        held_out = survey.subset(scans)
        rows, columns, positions = held_out.rows(), held_out.columns, positions_of(held_out)
        cell = radio_map.cells.index(positions, floors_of(held_out))[rows]
        ends = np.stack([positions[rows], radio_map.cells.centres[cell]], axis=1)
        trend = radio_map.path_loss.at(columns, ends)
        mean = radio_map.tables.mean[columns, cell] + trend[:, 0] - trend[:, 1]
        return cls(scans[rows], columns, held_out.rssi - mean)

    def noise(self, anchors: int) -> Array:
        """Each anchor's deviation in dB, drawn towards that of all anchors."""
        squared = np.square(self.values)
        squared = np.minimum(squared, np.quantile(squared, 0.995))
        borrowed = 200 + len(squared) / anchors
        total = np.bincount(self.columns, squared, anchors) + borrowed * squared.mean()
        variance = total / (np.bincount(self.columns, minlength=anchors) + borrowed)
        return np.asarray(np.sqrt(np.maximum(variance, 0.25)), np.float32)

    def skew(self, noise: Array) -> float:
        """Fading cuts deep and adds little. Skewness that chance could explain is taken as none."""
        scores = self._scores(noise)
        skewness = -np.mean((scores - scores.mean()) ** 3) / (scores.var() + 1e-9) ** 1.5
        if skewness < 3 * np.sqrt(6 / len(scores)):
            return 0.0
        return float(min(skewness / _SKEWNESS_PER_SKEW, _MOST_SKEW))

    def roughness(self, noise: Array, places: Places, cells: Cells, width: float) -> Array:
        """Shape (anchors, cells): the deviation near each cell, over the anchor's own."""
        shape = (len(noise), len(places))
        entries = np.ravel_multi_index((self.columns, places.place_of_scan[self.scans]), shape)
        squared = np.square(self._scores(noise))
        count = np.bincount(entries, minlength=np.prod(shape)).reshape(shape)
        total = np.bincount(entries, squared / (squared.mean() + 1e-9), count.size).reshape(shape)
        near = np.exp(-0.5 * np.minimum(cdist(places.positions, cells.centres) / width, 9) ** 2)
        # Repeats at one place share their error, so many count for little more than a few.
        variance = (total / (count + 2)) @ near + _BORROWED_PLACES
        variance /= (count / (count + 2)) @ near + _BORROWED_PLACES
        return np.asarray(np.sqrt(variance), np.float32)

    def persistence(self, noise: Array, survey: Survey) -> tuple[float, float] | None:
        """The share and the length of the correlation along the survey's walks, if it has any."""
        if survey.times is None:
            return None
        in_time = np.argsort(survey.times, kind="stable")
        way = np.zeros(len(survey))
        steps = np.linalg.norm(np.diff(positions_of(survey)[in_time], axis=0), axis=1)
        if np.mean(steps > 0) < 0.5:
            return None
        way[in_time[1:]] = np.cumsum(steps)
        order = np.lexsort((survey.times[self.scans], self.columns))
        scans, times = self.scans[order], survey.times[self.scans[order]]
        breaks = (np.diff(self.columns[order]) != 0) | (np.diff(times) >= _LONGEST_PAUSE)
        series = np.concatenate([[0], breaks.cumsum()])
        return fit_persistence(self._scores(noise)[order], way[scans], series, _FEWEST_PAIRS)

    def _scores(self, noise: Array) -> Array:
        return np.asarray(np.clip(self.values / noise[self.columns], -3.5, 3.5))
