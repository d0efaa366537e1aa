"""Which anchors are still there, by how long each has been silent where it used to be heard.

An anchor that is there would have been heard E times by now. Its true rate of detection differs
from the map's by a factor that lasts, taken as gamma-distributed, so its silence has the chance

    q = (1 + E / k)^-k,    and then    P(gone) = g / (g + (1 - g) q).

g is the share of the site's anchors that have gone, and all anchors estimate it together. So where
many have gone, one scan is enough to stop trusting the silence of the others.
"""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.survey import Survey

_SHAPE = 1.5
# The prior of g is as if this many anchors had been heard.
_PRIOR_ANCHORS = 10
_SHARES = np.array([0.01, 0.03, 0.06, *np.arange(0.1, 0.96, 0.05), 0.98], np.float32)
_SAMPLED_SCANS = 200


def hearings(detection: Array) -> Array:
    """What a scan adds to E. Squared, since the smooth map overstates where an anchor fades out."""
    return np.asarray(np.square(detection * np.float32(1 / 255)))


def presence_of(missed: Array, heard: Array) -> Array:
    """Each anchor's probability of being there. `missed` is E since it was last heard, if ever."""
    chance = (1 + missed.astype(np.float32) / _SHAPE) ** -_SHAPE
    doubted = chance[~heard & (chance < 0.99)]
    scores = np.log(doubted + _SHARES[:, None] * (1 - doubted)).sum(axis=1)
    scores += (heard.sum() + _PRIOR_ANCHORS) * np.log(1 - _SHARES)
    share = np.where(heard, _SHARES[0], _SHARES[scores.argmax()])
    return np.asarray(1 - share / (share + (1 - share) * chance))


def settle(locator: Locator, scans: Survey) -> Array:
    """Makes the locator count on the anchors that these scans show to be there, and gives E.

    The scans are in no order of time, and hold the site's anchors only.
    """
    heard = np.bincount(scans.columns, minlength=len(scans.anchors)) > 0
    missed = np.zeros(len(heard))
    if heard.all() or not len(scans):
        locator.count_on(missed + 1)
        return missed
    sample = scans.subset(np.arange(0, len(scans), len(scans) // _SAMPLED_SCANS + 1))
    # The first positions are misled by the very silence that is in question.
    for _ in range(2):
        found = map(locator.locate, chunks(sample))
        cells = np.concatenate([locator.cells.index(f.positions, f.floors) for f in found])
        missed = hearings(locator.detection[:, cells]).sum(axis=1) * ~heard
        if not locator.count_on(presence_of(missed, heard)):
            break
    return missed
