"""What cross-validation chose for a site."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.site import Site
from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class Tuning(Stored):
    key: ClassVar[str] = "tuning"
    # A cell's score: neighbour_weight * -log(distance) + radio_weight * log-likelihood / √readings.
    neighbour_weight: float = 0.0
    radio_weight: float = 2.0
    # A fix's covariance: spread_scale * the posterior's, plus spread_floor in m².
    spread_scale: float = 1.0
    spread_floor: float = 0.0
    # Whether filters weigh the readings on the radio map themselves, or take the fix's mixture.
    direct: bool = False
    # The share of the error's variance that stays until the target has moved persistence_length.
    persistence: float = 0.5
    persistence_length: float = 1.0
    # The mean error of one held-out scan, in metres.
    error: float = 1.0
    # The age of a survey scan's readings. The map has this much lag built in.
    usual_age: float = 0.0
    # How far a map that no survey pins down may be warped, in metres along one axis.
    warp: float = 0.0
    # Of held-out scans: the median misfit, its spread, and the usual number of readings. A site
    # that has no such figures takes every scan to be from surveyed ground.
    misfit: float = 0.0
    misfit_spread: float = math.inf
    usual_readings: float = 1.0
    # The deviation of the offset that fits one held-out scan, in dB; zero if it was not measured.
    offset_noise: float = 0.0


@dataclass(frozen=True, eq=False)
class Fingerprints(Stored):
    """The smoothed scan of each cell, (anchors, cells), raised to `power` and of unit length.

    A power of zero stands for the Euclidean distance to the radio map, and needs no table.
    """

    key: ClassVar[str] = "fingerprints"
    power: float
    table: Array


@dataclass(frozen=True, eq=False)
class Validation(Stored):
    """Held-out survey scans by index, each one's error in metres, and if its floor was right."""

    key: ClassVar[str] = "validation"
    held_out: str
    scans: Array
    errors: Array
    hits: Array


@dataclass(frozen=True, eq=False)
class Promise(Stored):
    """For scans held out in squares of `side` metres, or by walk if that is zero: each one's error,
    whether its floor was right, and the mean error after the anchors' levels drifted.

    `widening` is the factor on a fix's covariance with which its 95% ellipse holds those errors.
    `walk_errors` has the mean error of each walk, where walks were held out.
    """

    key: ClassVar[str] = "promise"
    side: float
    errors: Array
    hits: Array
    drifted: float
    widening: float
    walk_errors: Array = field(default_factory=lambda: np.zeros(0))


def error_on_new_ground(site: Site) -> float:
    """The mean error of one scan in later use. Old and very small sites have only the tuning's."""
    has_promise = Promise.key in site.models
    return float(Promise.of(site).errors.mean()) if has_promise else Tuning.of(site).error


def widening_on_new_ground(site: Site) -> float:
    """The factor on a fix's covariance in later use."""
    return Promise.of(site).widening if Promise.key in site.models else 1.0
