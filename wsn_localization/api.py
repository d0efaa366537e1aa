"""The public functions and classes, which wrap what the commands use."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.inputs import (
    ImuSample,
    Input,
    MagneticField,
    OdometrySample,
    Ranges,
    Scan,
    Start,
    Trends,
)
from wsn_localization.drivers.recordings import read_recording
from wsn_localization.intake.typed import typed
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import DEFAULT_METHOD
from wsn_localization.pipeline.smoothing import Smoother
from wsn_localization.pipeline.tracking import Follower
from wsn_localization.settings.checked import checked_settings
from wsn_localization.site.site import Site

__all__ = [
    "Estimate",
    "ImuSample",
    "InputError",
    "Localizer",
    "MagneticField",
    "OdometrySample",
    "Ranges",
    "Scan",
    "Site",
    "Start",
    "Trends",
    "fit",
    "load_site",
    "read_run",
    "save_site",
]


def fit(
    survey: str | Path | Sequence[str | Path] = (),
    *,
    anchors: str | Path | None = None,
    zones: str | Path | None = None,
    map_yaml: str | Path | Mapping[int, str | Path] | None = None,
) -> Site:
    """Learns a site from a survey, from walks or from anchors alone, as `wsn-loc fit` does."""
    from wsn_localization.drivers.walk_files import Reading, fit_files
    from wsn_localization.fitting.walks.premises import Premises
    from wsn_localization.io.anchors import read_anchor_floors, read_anchors
    from wsn_localization.io.maps import read_map
    from wsn_localization.io.zones import read_zones

    floor_maps = map_yaml if isinstance(map_yaml, Mapping) else {}
    premises = Premises(
        read_anchors(anchors) if anchors else {},
        read_zones(zones) if zones else (),
        read_map(map_yaml) if map_yaml and not isinstance(map_yaml, Mapping) else None,
        {floor: read_map(path) for floor, path in floor_maps.items()},
        anchor_floors=read_anchor_floors(anchors) if anchors else {},
    )
    paths = [survey] if isinstance(survey, str | os.PathLike) else survey
    return fit_files([Path(path) for path in paths], premises, Reading()).site


def read_run(path: str | Path) -> Iterator[Input]:
    """The inputs of a run folder, a bag or a phone log, in time order."""
    return read_recording(path)


class Localizer:
    """All the stages of one method, in this process and with no ROS."""

    def __init__(
        self,
        site: Site,
        *,
        method: str = DEFAULT_METHOD,
        profile: str | Path | None = None,
        parameters: Mapping[str, object] | None = None,
    ) -> None:
        overrides = {name: _as_yaml(value) for name, value in (parameters or {}).items()}
        settings = checked_settings(profile, overrides)
        self._setup = (site, method, settings)
        self._pipeline = Pipeline(*self._setup)
        self._reporting = self._pipeline
        self._follower = Follower(self._pipeline)

    def update(self, *values: Input) -> list[Estimate]:
        """The estimates that these inputs bring, of which there may be none."""
        return list(self.track(values))

    def track(self, values: Iterable[Input]) -> Iterator[Estimate]:
        """The same for a whole recording, read and answered lazily."""
        self._reporting = self._pipeline
        return self._follower.follow(map(typed, values))

    def smooth(self, values: Iterable[Input]) -> list[Estimate]:
        """Estimates that each use the whole recording. It stands apart from `update` and `track`,
        whose state it neither reads nor changes."""
        smoother = Smoother(*self._setup)
        self._reporting = smoother.pipeline
        return list(smoother.follow(map(typed, values)))

    def drops(self) -> dict[str, int]:
        """How many inputs were left out so far, by cause."""
        return dict(self._reporting.status().drops)

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._reporting.status().warnings))


def _as_yaml(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(np.asarray(value).tolist())
