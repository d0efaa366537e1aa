"""Fits each anchor's path loss, and finds the anchors whose place was not given."""

from collections.abc import Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.places import Places
from wsn_localization.models.path_loss import decades, fit_law
from wsn_localization.site.path_loss import PathLoss

# Metres tried for the height between the anchors and the receiver.
_HEIGHTS = (0.1, 0.3, 0.6, 1.0, 1.5, 2.5, 4.0)
_FEWEST_PLACES = 6
# An anchor heard in a smaller share of the places fades out within the site. What is heard of it
# is cut off at the receiver's sensitivity, and a weak constant is a safer trend than a fitted law.
_AUDIBLE_SHARE = 0.5


def fit_path_loss(places: Places, anchor_positions: Mapping[str, Array]) -> PathLoss:
    heard = places.heard > 0
    anchors, dimensions = places.survey.anchors, places.positions.shape[1]
    sources = np.zeros((len(anchors), dimensions))
    placed = np.zeros(len(anchors), bool)
    one_floor = places.floors.min() == places.floors.max()
    for column in np.flatnonzero(heard.sum(axis=0) >= _FEWEST_PLACES):
        rows = heard[:, column]
        given = anchor_positions.get(anchors[column])
        if given is not None:
            sources[column] = np.where(
                np.isfinite(given[:dimensions]), given[:dimensions], places.positions.mean(axis=0)
            )
        elif one_floor and rows.mean() >= _AUDIBLE_SHARE:
            sources[column] = _find_source(places.positions[rows], places.mean[rows, column])
        else:
            continue
        placed[column] = True
    power = np.full(len(anchors), np.quantile(places.mean[heard], 0.05))
    slope, height = np.zeros(len(anchors)), 1.0
    if placed.any():
        place, anchor = np.nonzero(heard[:, placed])
        squared = np.square(places.positions[place] - sources[placed][anchor]).sum(axis=1)
        rssi = places.mean[:, placed][place, anchor].astype(float)
        laws = {h: fit_law(anchor, decades(squared + h * h), rssi) for h in _HEIGHTS}
        height = min(laws, key=lambda h: laws[h].variance)
        power[placed], slope[placed] = laws[height].power, laws[height].slope
    return PathLoss(sources, power.astype("f4"), slope.astype("f4"), height)


def _find_source(positions: Array, rssi: Array) -> Array:
    """The point whose log-distance best explains the levels, by a search that narrows."""
    source = positions[np.argsort(rssi)[-3:]].mean(axis=0)
    dimensions = positions.shape[1]
    pattern = np.moveaxis(np.indices((5,) * dimensions), 0, -1).reshape(-1, dimensions) - 2.0
    step = np.ptp(positions, axis=0) / 8
    centred = rssi - rssi.mean()
    for _ in range(7):
        tried = source + pattern * step
        x = np.log(np.square(positions - tried[:, None]).sum(axis=2) + 1.0)
        x -= x.mean(axis=1, keepdims=True)
        source = tried[np.argmin(x @ centred / (np.linalg.norm(x, axis=1) + 1e-9))]
        step = step / 2
    return np.asarray(source)
