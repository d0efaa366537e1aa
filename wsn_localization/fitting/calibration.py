"""Makes a fix's covariance agree with the held-out errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.gaussian_process import Kernel
from wsn_localization.fitting.places import Places
from wsn_localization.site.matching.locator import Posterior
from wsn_localization.site.tuning import Tuning

# Later use never repeats a survey more closely than this, in nats for each reading.
_LEAST_MISFIT_SPREAD = 0.15


def calibrate_spread(errors: Array, spreads: Array) -> tuple[float, float]:
    """The scale and the floor that give the smallest ellipses that hold 95% of the errors."""
    dimensions = errors.shape[1]
    typical = float(np.median(np.trace(spreads, axis1=1, axis2=2))) / dimensions
    best = (np.inf, 1.0, 0.0)
    for floor in typical * np.array([0.05, 0.2, 0.5, 1.0, 2.0, 4.0]):
        covariances = spreads + floor * np.eye(dimensions)
        distances = (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).sum(axis=1)
        scale = max(float(np.quantile(distances, 0.95) / chdtri(dimensions, 0.05)), 0.5)
        volume = float(np.linalg.slogdet(scale * covariances)[1].mean())
        best = min(best, (volume, scale, scale * float(floor)))
    return best[1], best[2]


def calibrate_misfit(tuning: Tuning, found: Sequence[Posterior], counts: Array) -> Tuning:
    """Adds how well held-out scans fit their best cell, and how much their offsets vary."""
    low, median, high = np.quantile(np.concatenate([f.misfits for f in found]), [0.25, 0.5, 0.75])
    offsets = np.abs(np.concatenate([each.offsets for each in found]))
    return replace(
        tuning,
        misfit=float(median),
        # Both by the normal distribution's quantiles, which a few wild scans don't move.
        misfit_spread=max(float(high - low) / 1.35, _LEAST_MISFIT_SPREAD),
        usual_readings=float(np.median(counts)),
        offset_noise=max(float(np.quantile(offsets, 0.9)) / 1.64, 0.1),
    )


def persistence_of(places: Places, kernel: Kernel, noise: Array) -> float:
    """The share of a held-out reading's variance that repeating the reading would not remove."""
    # Without repeats, whatever is uncorrelated between places has to count as white.
    white = kernel.white or kernel.nugget
    return float(
        np.clip(
            1 - white**2 * (1 - _serial_correlation(places)) / np.mean(np.square(noise)), 0.0, 0.95
        )
    )


def _serial_correlation(places: Places) -> float:
    """Between an anchor's deviations from its place's mean in consecutive scans."""
    survey = places.survey
    if survey.times is None or np.isnan(places.white_noise):
        return 0.0
    rows = survey.rows()
    rank = np.argsort(np.argsort(survey.times, kind="stable"))[rows]
    order = np.lexsort((rank, survey.columns))
    deviation = (survey.rssi - places.mean[places.place_of_scan[rows], survey.columns])[order]
    follows = np.diff(rank[order]) == 1
    products = deviation[1:][follows] @ deviation[:-1][follows]
    return max(float(products / (np.square(deviation[1:][follows]).sum() + 1e-9)), 0.0)
