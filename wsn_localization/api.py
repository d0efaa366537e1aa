"""The public functions and classes, which wrap what the commands use."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Start, Trends
from wsn_localization.io import runs
from wsn_localization.io.settings import checked_settings
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.pipeline.registry import DEFAULT_METHOD
from wsn_localization.pipeline.tracking import Follower
from wsn_localization.site.site import Site

__all__ = [
    "Estimate",
    "ImuSample",
    "InputError",
    "Localizer",
    "OdometrySample",
    "Scan",
    "Site",
    "Start",
    "Trends",
    "fit",
    "load_site",
    "read_run",
    "save_site",
]

Input = Scan | ImuSample | OdometrySample | Start | Trends


def fit(
    survey: str | Path,
    *,
    anchors: str | Path | None = None,
    zones: str | Path | None = None,
    map_yaml: str | Path | None = None,
) -> Site:
    """Learns a site from files, as `wsn-loc fit` does."""
    from wsn_localization.fitting.fit import fit_site
    from wsn_localization.io.csv.anchors import read_anchors
    from wsn_localization.io.csv.surveys import read_survey
    from wsn_localization.io.maps import read_map
    from wsn_localization.io.zones import read_zones

    return fit_site(
        read_survey(survey),
        read_anchors(anchors) if anchors else {},
        read_zones(zones) if zones else (),
        read_map(map_yaml) if map_yaml else None,
    )


def read_run(path: str | Path) -> Iterator[Input]:
    """The inputs of a run folder or a bag, in time order."""
    return runs.read_run(path)


class Localizer:
    """All the stages of one method, in this process and with no ROS."""

    def __init__(
        self,
        site: Site,
        *,
        method: str = DEFAULT_METHOD,
        profile: str | Path | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        overrides = {name: _as_yaml(value) for name, value in (parameters or {}).items()}
        settings = checked_settings(profile, overrides)
        self._pipeline = Pipeline(site, method, settings)
        self._follower = Follower(self._pipeline)

    def update(self, *values: Input) -> list[Estimate]:
        """The estimates that these inputs bring, of which there may be none."""
        return list(self.track(values))

    def track(self, values: Iterable[Input]) -> Iterator[Estimate]:
        """The same for a whole recording, read and answered lazily."""
        return self._follower.follow(map(_with_arrays, values))

    def drops(self) -> dict[str, int]:
        """How many inputs were left out so far, by cause."""
        return dict(self._pipeline.status().drops)

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._pipeline.status().warnings))


def _with_arrays(value: Input) -> Input:
    """Callers may give lists where the stages expect arrays and tuples."""
    if isinstance(value, Scan):
        rssi, age = np.asarray(value.rssi, float), _array(value.age)
        return Scan(value.t, tuple(value.anchors), rssi, age, value.target)
    if isinstance(value, Trends):
        approaching = np.asarray(value.approaching, bool)
        return Trends(value.t, tuple(value.anchors), approaching, value.target)
    if isinstance(value, Start):
        position, covariance = _array(value.position), _array(value.covariance)
        return Start(value.t, position, value.yaw, covariance, value.yaw_variance, value.target)
    if not isinstance(value, ImuSample | OdometrySample):
        raise InputError(f"a {type(value).__name__} is not one of the localizer's inputs")
    return value


def _as_yaml(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(np.asarray(value).tolist())


def _array(values: Any) -> Any:
    return None if values is None else np.asarray(values, float)
