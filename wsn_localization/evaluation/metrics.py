"""How far estimates are from the truth, and whether their stated uncertainty holds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.core.names import respellings
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.pairing import pair_rows
from wsn_localization.site.zones import Zone, zone_indices


@dataclass(frozen=True, eq=False)
class Comparison:
    """`estimate` and `truth` match row for row; `track` is the estimate as it was given."""

    estimate: Trajectory
    truth: Trajectory
    track: Trajectory
    unpaired: int

    @cached_property
    def errors(self) -> Array:
        """Horizontal distances in metres, and NaN where there is no position."""
        return np.asarray(np.hypot(self._difference("x"), self._difference("y")))

    @cached_property
    def confidence_needed(self) -> Array:
        """For each row with a covariance, the level of the smallest ellipse that holds the truth.

        That is 1 - exp(-d²/2) at Mahalanobis distance d. It is uniform if the covariance is right.
        """
        if not self.estimate.has("cov_xx", "cov_xy", "cov_yy"):
            return np.zeros(0)
        xx, xy, yy = (self.estimate[name] for name in ("cov_xx", "cov_xy", "cov_yy"))
        dx, dy = self._difference("x"), self._difference("y")
        with np.errstate(all="ignore"):
            determinant = xx * yy - xy * xy
            squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
            levels = np.where((determinant > 0) & (xx > 0), 1 - np.exp(-squared / 2), 1.0)
        levels[self.errors == 0] = 0.0
        return np.asarray(levels[np.isfinite(self.errors) & ~np.isnan(determinant)])

    def zone_confusion(self) -> Counter[tuple[str, str]]:
        """How often each true zone was taken for each zone."""
        if not self._both_have("zone"):
            return Counter()
        pairs = zip(self.truth["zone"], self.estimate["zone"], strict=True)
        return Counter((true, ours or UNKNOWN_ZONE) for true, ours in pairs if true)

    def figures(self) -> dict[str, float]:
        """Those that the columns allow. Shares are between 0 and 1."""
        counts = {"samples": len(self.truth), "unpaired": self.unpaired}
        return counts | self._position_figures() | self._box_figures() | self._label_figures()

    def _both_have(self, name: str) -> bool:
        return name in self.estimate and name in self.truth

    def _difference(self, name: str) -> Array:
        if not self._both_have(name):
            return np.full(len(self.truth), np.nan)
        return np.asarray(self.estimate[name] - self.truth[name])

    def _position_figures(self) -> dict[str, float]:
        errors = self.errors[np.isfinite(self.errors)]
        if not len(errors):
            return {}
        median, p75, p95 = np.percentile(errors, [50, 75, 95]).tolist()
        figures = {
            "no_position": int(np.count_nonzero(np.isnan(self.estimate["x"]))),
            "mean_m": float(errors.mean()),
            "median_m": median,
            "rmse_m": float(np.sqrt(np.mean(errors**2))),
            "p75_m": p75,
            "p95_m": p95,
            "max_m": float(errors.max()),
        }
        figures |= _mean("mean_3d_m", np.hypot(self.errors, self._difference("z")))
        turns = self._difference("yaw")
        figures |= _mean("mean_yaw_deg", np.degrees(np.abs(wrap_angle(turns[np.isfinite(turns)]))))
        return figures | _mean("in_95_ellipse", self.confidence_needed <= 0.95)

    def _box_figures(self) -> dict[str, float]:
        axes = [a for a in "xyz" if self.estimate.has(f"{a}_min", f"{a}_max") and a in self.truth]
        if axes[:2] != ["x", "y"]:
            return {}
        low = np.column_stack([self.estimate[f"{axis}_min"] for axis in axes])
        high = np.column_stack([self.estimate[f"{axis}_max"] for axis in axes])
        points = self.truth.points("".join(axes))
        known = ~(np.isnan(low) | np.isnan(high) | np.isnan(points))[:, :2].any(axis=1)
        inside = np.count_nonzero((points < low) | (points > high), axis=1) == 0
        sides = (high - low)[known, :2].mean(axis=1)
        return _mean("in_box", inside[known]) | _mean("box_side_m", sides)

    def _label_figures(self) -> dict[str, float]:
        estimate, truth = self.estimate, self.truth
        figures: dict[str, float] = {}
        if self._both_have("floor"):
            hits = estimate["floor"] == truth["floor"]
            figures |= _mean("floor_hit", hits[np.isfinite(truth["floor"])])
        if self._both_have("zone"):
            known, hits = truth["zone"] != "", estimate["zone"] == truth["zone"]
            figures |= _mean("zone_hit", hits[known])
            if "zone_2" in estimate:
                hits |= estimate["zone_2"] == truth["zone"]
                figures |= _mean("zone_hit_2", hits[known])
            undecided = (estimate["zone"] == UNKNOWN_ZONE) | (estimate["zone"] == "")
            figures |= _mean("zone_unknown", undecided[known])
        return figures


def compare(
    estimate: Trajectory, truth: Trajectory, zones: Sequence[Zone] = (), skip: float = 0.0
) -> Comparison:
    """Pairs the rows as `pair_rows` does. `zones` label a truth that has no zones of its own."""
    for column in ("target", "zone"):
        if column in estimate and column in truth:
            truth = _spelled_as(estimate, truth, column)
    if zones and "zone" not in truth and truth.has("x", "y"):
        names = np.array([zone.name for zone in zones] + [""], object)
        inside = zone_indices(zones, truth.points(), truth.columns.get("floor"))
        truth = Trajectory({**truth.columns, "zone": names[inside]})
    if not any(name in estimate and name in truth for name in ("x", "zone")):
        raise InputError("the estimate and the truth share neither positions nor zones")
    ours, theirs = pair_rows(estimate, truth, skip)
    return Comparison(estimate.subset(ours), truth.subset(theirs), estimate, len(truth) - len(ours))


def _spelled_as(estimate: Trajectory, truth: Trajectory, column: str) -> Trajectory:
    """The truth with the estimate's letter case and Unicode form for each name in the column."""
    changes = respellings(truth[column], estimate[column])
    names = np.array([changes.get(name, name) for name in truth[column]], object)
    return Trajectory({**truth.columns, column: names})


def _mean(name: str, values: Array) -> dict[str, float]:
    finite = values[np.isfinite(values)]
    return {name: float(finite.mean())} if len(finite) else {}
