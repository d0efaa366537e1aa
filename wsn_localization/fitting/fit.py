"""From a survey to a site."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

Progress = Callable[[str, int, int], None]


def fit_site(
    survey: Survey,
    anchor_positions: Mapping[str, Array] | None = None,
    zones: Sequence[Zone] = (),
    free_space: FreeSpace | None = None,
    progress: Progress | None = None,
    floor_maps: Mapping[int, FreeSpace] | None = None,
) -> Site:
    """Learns and tunes a site's models. `progress(step, done, total)` is called along the way."""
    from wsn_localization.fitting.radio import RadioFit
    from wsn_localization.fitting.rooms import fit_rooms

    if not len(survey.rssi):
        raise InputError("the survey has no readings")
    if survey.positions is None and survey.zones is None:
        raise InputError("the survey has neither positions (x, y) nor zones")
    survey = survey.subset(np.diff(survey.offsets) > 0)
    anchors = dict(anchor_positions or {})
    site = Site(survey, anchors, tuple(zones), free_space, floor_maps=dict(floor_maps or {}))
    report = progress or (lambda step, done, total: None)
    models = RadioFit(site, report).models() if site.dimensions else fit_rooms(site)
    report("done", 1, 1)
    return replace(site, models=models)
