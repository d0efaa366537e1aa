"""Sites, changed runs and scores for the tests of mishaps."""

from dataclasses import replace
from functools import cache

import numpy as np
from auto_cases import RSSI_ONLY, positions, simulate, site_of

from wsn_localization import Localizer
from wsn_localization.core.inputs import Scan
from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.site.survey import Survey

WHEELS = {"imu": None, "odometry__rate": 5}
HONEST = 0.85
_CHI_SQUARE_95 = {2: 5.991, 3: 7.815}
_SLAB_LOSS = 14.0


def follow(values, site=None, profile="robot", **parameters):
    """The estimates and the localizer. A double underscore in a key stands for its dot."""
    parameters = {key.replace("__", "."): value for key, value in parameters.items()}
    localizer = Localizer(site or site_of(), profile=profile, parameters=parameters)
    return list(localizer.track(values)), localizer


def named(values, target):
    return [replace(value, target=target) for value in values]


def merged(*streams):
    return sorted((value for stream in streams for value in stream), key=lambda value: value.t)


def during(estimates, since, until=np.inf):
    found = [estimate for estimate in estimates if since <= estimate.t <= until]
    assert found, f"no estimate from {since} to {until} s"
    return found


def misses(estimates, truth):
    """`truth` is a simulation of one target, or the point at which the target stands."""
    if hasattr(truth, "poses_at"):
        truth = [pose.position for pose in truth.poses_at([e.t for e in estimates])]
    return positions(estimates) - np.asarray(truth)


def error(estimates, truth):
    return np.linalg.norm(misses(estimates, truth), axis=1).mean()


def _squared_misses(estimates, truth):
    apart = misses(estimates, truth)
    precisions = np.linalg.inv([estimate.pose.covariance for estimate in estimates])
    return np.einsum("ni,nij,nj->n", apart, precisions, apart), apart.shape[1]


def coverage(estimates, truth):
    """How often the 95% ellipse holds the truth."""
    squares, size = _squared_misses(estimates, truth)
    return np.mean(squares <= _CHI_SQUARE_95[size])


def boldness(estimates, truth):
    """The errors' variance as a multiple of the covariance's. One is right."""
    squares, size = _squared_misses(estimates, truth)
    return squares.mean() / size


def assert_honest(estimates, truth, least_boldness=0.08):
    """The ellipse holds the truth, and not by being far too wide.

    A simulated site does not change after its survey, as the covariance expects a real one to. So
    there it is too wide: often by two times along each axis, and with good odometry by three.
    """
    assert coverage(estimates, truth) >= HONEST
    assert boldness(estimates, truth) >= least_boldness


def spread(estimates):
    return np.median([np.sqrt(np.trace(estimate.pose.covariance)) for estimate in estimates])


def unknown_share(estimates):
    return np.mean([estimate.zone.zone == "unknown" for estimate in estimates])


def scans_of(names, times, levels):
    heard = np.isfinite(levels)
    return [
        Scan(float(t), tuple(np.array(names)[kept].tolist()), row[kept])
        for t, row, kept in zip(times, levels, heard, strict=True)
        if kept.any()
    ]


def levels_at(points, seed=0):
    """What the building's radios give at any points, surveyed or not."""
    points = np.c_[points, np.zeros(len(points))]
    return simulate(**RSSI_ONLY).radio.measure(points, np.random.default_rng(seed))


def standing_at(point, times, seed=0):
    levels = levels_at(np.tile(point, (len(times), 1)), seed)
    return scans_of(site_of().survey.anchors, times, levels)


def _two_storey_levels(points, floors, seed):
    """Each floor has the building's anchors, and those of the other are heard through a slab."""
    own, other = levels_at(points, seed), levels_at(points, seed + 1) - _SLAB_LOSS
    other[other < -95] = np.nan
    upstairs = (np.asarray(floors) == 1)[:, None]
    return np.where(upstairs, np.hstack([other, own]), np.hstack([own, other]))


@cache
def two_storeys():
    points = np.tile(site_of().survey.positions[::3], (2, 1))
    floors = np.repeat([0, 1], len(points) // 2)
    names = [f"{letter}{index}" for letter in "ab" for index in range(10)]
    survey = Survey.from_dense(names, _two_storey_levels(points, floors, 100), points, floors)
    return fit_site(survey, zones=site_of().zones)


def two_storey_scans(times, points, floors):
    levels = _two_storey_levels(points, floors, 0)
    return scans_of(two_storeys().survey.anchors, times, levels)


@cache
def uwb_site():
    """Nothing but the anchors' positions."""
    return Premises(simulate("uwb").anchor_positions).ranged_site()
