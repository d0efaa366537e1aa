"""Fits a site from files: a survey, walks with marks, or nothing but the anchors' positions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark, Quaternion
from wsn_localization.core.parameters import Settings
from wsn_localization.drivers.recordings import is_phone_log, read_marks, read_recording
from wsn_localization.fitting.fit import Progress
from wsn_localization.fitting.walks.fit import Fitted, fit_walks, no_mark, with_maps_of
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.fitting.walks.walk import Walk
from wsn_localization.io.files.text import warn
from wsn_localization.io.runs import is_bag
from wsn_localization.io.surveys.reader import read_survey, with_dimensions
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.names import one_spelling
from wsn_localization.pipeline.walks import step_ratio, unmarked_walks, walk_of
from wsn_localization.site.survey import Survey
from wsn_localization.surveying.mistakes import checked_walks, warn_of_unheard


@dataclass(frozen=True)
class Reading:
    """How to read the files. `settings` go to the inertial stage, and `target` picks the walker."""

    layout: Layout = DETECT
    remap: Mapping[str, str] = field(default_factory=dict)
    settings: Settings = field(default_factory=dict)
    target: str | None = None


def fit_files(
    paths: Sequence[Path], premises: Premises, reading: Reading, progress: Progress | None = None
) -> Fitted:
    """A table is a survey, and so is a lone bag that has poses in place of marks."""
    fitted = _fit(paths, premises, reading, progress)
    heard = {*fitted.site.survey.anchors}
    heard.update(name for walk in fitted.walks for ranges in walk.ranges for name in ranges.anchors)
    warn_of_unheard(premises.anchor_positions, heard)
    return fitted


def _fit(
    paths: Sequence[Path], premises: Premises, reading: Reading, progress: Progress | None
) -> Fitted:
    rooms = [zone.name for zone in premises.zones]
    if not paths:
        return Fitted(premises.ranged_site())
    for path in paths:
        path.stat()  # says so if it is missing
    if tables := [p for p in paths if not (p.is_dir() or is_bag(p) or is_phone_log(p))]:
        if len(paths) > 1:
            raise InputError(
                f"{tables[0]}: is no run folder, bag or phone log; give one survey, or only walks"
            )
        survey = read_survey(paths[0], reading.layout, rooms)
        return Fitted(premises.fitted_site(survey, progress))
    paths = list({path.resolve(): path for path in paths}.values())
    marks = [read_marks(path, reading.layout, reading.remap) for path in paths]
    if len(paths) == 1 and is_bag(paths[0]) and not marks[0]:
        return _fit_driven(paths[0], premises, reading, progress)
    spelled = iter(one_spelling([mark.zone for own in marks for mark in own], "the marks", rooms))
    marks = [[replace(mark, zone=next(spelled)) for mark in own] for own in marks]
    walks: list[Walk] = []
    for path, own in zip(paths, marks, strict=True):
        if progress:
            progress("reading the walks", len(walks), len(paths))
        walks.append(_read_walk(path, own, reading))
    if unmarked := [w.name for w in walks if not (w.marks or (w.ranges and w.motions))]:
        raise no_mark(", ".join(unmarked))
    walks = checked_walks(walks, premises)
    return fit_walks(walks, premises, step_ratio(reading.settings), progress)


def read_use(paths: Sequence[Path], reading: Reading, progress: Progress) -> list[Walk]:
    """A walk for each target of each recording. Marks are not read."""
    walks = []
    for done, path in enumerate(paths):
        progress("reading the runs", done, len(paths))
        inputs = read_recording(path, reading.layout, reading.remap)
        walks += unmarked_walks(str(path), inputs, reading.settings, _mounting(path, reading))
    return walks


def _mounting(path: Path, reading: Reading) -> Quaternion | None:
    if not is_bag(path):
        return None
    from wsn_localization.io.bags import read_bag_mounting

    return read_bag_mounting(path, reading.remap)


def _read_walk(path: Path, marks: Sequence[Mark], reading: Reading) -> Walk:
    mounting = _mounting(path, reading)
    inputs = read_recording(path, reading.layout, reading.remap)
    walk = walk_of(str(path), inputs, marks, reading.settings, reading.target, mounting)
    for warning in walk.warnings:
        warn(f"{path}: {warning}")
    return walk


def _fit_driven(
    path: Path, premises: Premises, reading: Reading, progress: Progress | None
) -> Fitted:
    """The bag's poses place its scans, and serve as marks for its ranges and its field."""
    from wsn_localization.io.bags import read_bag_truth
    from wsn_localization.io.bags.reader import Bag
    from wsn_localization.surveying.from_bag import read_bag_survey

    bag = Bag(path, reading.remap)
    if bag.topic("ranges") and not bag.topic("rssi"):
        poses = read_bag_truth(path, reading.remap) if bag.topic("ground_truth") else []
        marks = [Mark(pose.t, pose.position, pose.floor) for pose in poses if not pose.target]
        walks = [_read_walk(path, marks, reading)]
        return fit_walks(walks, premises, step_ratio(reading.settings), progress)
    try:
        survey = with_dimensions(read_bag_survey(path, reading.remap), premises.dimensions, path)
    except InputError as error:
        raise InputError(f"{error}. Nor is it a walk, since it has no mark") from None
    site = premises.fitted_site(survey, progress)
    if bag.topic("ranges") or bag.topic("mag"):
        walk = replace(_read_walk(path, _marks_of(survey), reading), scans=())
        return Fitted(with_maps_of(site, walk, premises), [walk])
    return Fitted(site)


def _marks_of(survey: Survey) -> list[Mark]:
    if survey.times is None or survey.positions is None:
        return []
    return [Mark(t, at) for t, at in zip(survey.times.tolist(), survey.positions, strict=True)]
