"""Fits a site that has rooms and no positions."""

from collections.abc import Mapping

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.folds import FOLDS
from wsn_localization.site.matching.readings import chunks
from wsn_localization.site.matching.rooms import Examples, RoomModel, room_probabilities
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Validation

_MOST_EXAMPLES = 4000
_POWERS = (1.0, 2.0, 3.0)
# Bandwidths, as multiples of the usual distance from a held-out scan to its nearest example.
_BANDWIDTHS = (0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0)


def fit_rooms(site: Site) -> dict[str, Mapping[str, Array]]:
    """Holds out runs of each room's scans, since neighbours in the survey are near copies."""
    names = site.zone_names
    if not names:
        raise InputError("the survey has no positions, and none of its scans names a zone")
    each = max(_MOST_EXAMPLES // len(names), 10)
    members = [np.flatnonzero(site.survey_zones == name) for name in names]
    members = [scans[:: -(-len(scans) // each) or 1] for scans in members]
    examples = np.concatenate(members)
    rooms = np.repeat(np.arange(len(names)), [len(scans) for scans in members])
    fold = np.concatenate(
        [np.arange(len(scans)) * FOLDS // max(len(scans), 1) for scans in members]
    )
    survey, weights = site.survey.subset(examples), 1 / np.bincount(rooms)[rooms]
    results = []
    for power in _POWERS:
        measure = Examples(survey, power)
        distances = np.concatenate([measure.distances(readings) for readings in chunks(survey)])
        if fold.any():
            distances[fold[:, None] == fold] = np.inf
        nearest = np.maximum(distances.min(axis=1), (1 / 60) ** 2)
        for bandwidth in np.sqrt(np.median(nearest)) * np.array(_BANDWIDTHS):
            shares = room_probabilities(distances, rooms, bandwidth, len(names))
            brier = weights @ np.square(shares - np.eye(len(names))[rooms]).sum(axis=1)
            model = RoomModel(examples, rooms, power, float(bandwidth))
            results.append((brier, model, shares.argmax(axis=1) == rooms))
    _, model, hits = min(results, key=lambda result: result[0])
    return model.stored() | Validation("run of scans", examples, np.zeros(0), hits).stored()
