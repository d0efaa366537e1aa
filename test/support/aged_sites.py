"""A simulated floor with many access points, and recordings of it after they have changed."""

from dataclasses import replace
from functools import cache

import numpy as np

from wsn_localization.core.inputs import Scan
from wsn_localization.fitting.fit import fit_site
from wsn_localization.site.survey import Survey

SIZE = np.array([40.0, 16.0])
PLACES = np.random.default_rng(1).random((40, 2)) * SIZE
ANCHORS = {f"ap{k}": place for k, place in enumerate(PLACES)}
# Two in three are replaced by new ones at the same places.
REPLACED = {f"new{k}" if k % 3 else f"ap{k}": place for k, place in enumerate(PLACES)}


def levels(points, places, random):
    """Shape (points, places), with NaN where an access point is too weak to be heard."""
    distance = np.hypot(np.linalg.norm(points[:, None] - places, axis=2), 1.5)
    shadow = 3 * np.sin(points[:, :1] / 3 + places[:, 0]) * np.cos(points[:, 1:] / 3 + places[:, 1])
    rssi = -35 - 40 * np.log10(distance) + shadow + random.normal(0, 3, distance.shape)
    return np.where(rssi > -82, rssi, np.nan)


@cache
def surveyed_site():
    points = np.mgrid[1:40:2.0, 1:16:2.0].reshape(2, -1).T
    rssi = levels(points, PLACES, np.random.default_rng(2))
    return fit_site(Survey.from_dense(list(ANCHORS), rssi, points))


def recording(anchors, seed, seconds=120, size=SIZE):
    """A walker's scans, one a second, and where each was taken."""
    random, times = np.random.default_rng(seed), np.arange(1.0, seconds)
    phases = times[:, None] * [0.05, 0.13] + random.random(2) * 2 * np.pi
    points = size / 2 + (size / 2 - 1) * np.sin(phases)
    rssi = levels(points, np.array(list(anchors.values())), random)
    survey = Survey.from_dense(list(anchors), rssi, times=times)
    heard = np.flatnonzero(np.diff(survey.offsets))
    return [survey.scan(index) for index in heard], points[heard]


def as_table(scans):
    names = sorted({name for scan in scans for name in scan.anchors})
    rssi = np.full((len(scans), len(names)), np.nan)
    for row, scan in zip(rssi, scans, strict=True):
        row[np.searchsorted(names, scan.anchors)] = scan.rssi
    return Survey.from_dense(names, rssi)


def with_reading(scan: Scan, name, level):
    return replace(scan, anchors=(*scan.anchors, name), rssi=np.append(scan.rssi, level))
