"""From recordings that have no positions to an ordinary site."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import cast

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import WiredStage
from wsn_localization.estimators.dumont.anchor_links import anchor_links
from wsn_localization.estimators.dumont.first_map import LEARNED, learned_scans
from wsn_localization.estimators.dumont.learned_survey import drawn_survey, refreshed_survey
from wsn_localization.estimators.dumont.learner import LearnedMap
from wsn_localization.fitting.fit import Progress, fit_site
from wsn_localization.intake.guard import Guarded
from wsn_localization.pipeline.trackers import LEARNER, create_learner
from wsn_localization.pipeline.warp import warp_of
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning
from wsn_localization.site.zones import Zone

_MOST_NAMED = 10


def unsurveyed_site(
    anchor_positions: Mapping[str, Array],
    zones: Sequence[Zone] = (),
    free_space: FreeSpace | None = None,
) -> Site:
    """What `learn_site` starts from when there is no survey."""
    empty = Survey.from_dense((), np.empty((0, 0)), np.empty((0, 2)))
    return Site(empty, dict(anchor_positions), tuple(zones), free_space)


def learn_site(
    start: Site,
    runs: Sequence[Iterable[object]],
    settings: Settings | None = None,
    progress: Progress | None = None,
    moved: Collection[str] = (),
) -> tuple[Site, LearnedMap]:
    """`start` with what the runs' scans teach. With no run at all, the map is a first guess.

    `moved` names the anchors that stand elsewhere than when the site's map was made.
    """
    settings = settings or {}
    report = progress or (lambda step, done, total: None)
    recorded = [[value for value in run if type(value) is Scan] for run in runs]
    is_new = learned_scans(start) == 0
    links = anchor_links(chain(*recorded), start.anchor_positions) if is_new else {}
    learner = create_learner(start, settings, moved, links)
    for done, run in enumerate(recorded):
        report("learning the map", done, len(runs) + 1)
        intake = Guarded(cast(WiredStage, learner), start, settings, LEARNER.fresh_packets_only)
        intake.process(run)
        learner.end_walks()
    report("learning the map", len(runs), len(runs) + 1)
    learner.finish_block()
    report("learning the map", 1, 1)
    if runs and not learner.scans and not links:
        raise InputError("the runs hold no reading of any of the site's anchors; check their names")
    learned = replace(learner.learned(), links=len(links))
    return site_with(start, learned, progress), learned


def site_with(start: Site, learned: LearnedMap, progress: Progress | None = None) -> Site:
    """A real survey is kept and brought up to date. Otherwise one is drawn from the map."""
    earlier = learned_scans(start)
    survey = refreshed_survey(start.survey, learned) if earlier is None else drawn_survey(learned)
    known = (start.anchor_positions, start.zones, start.free_space)
    site = fit_site(survey, *known, progress, start.floor_maps)
    if earlier is None:
        return site
    scans = earlier + learned.scans
    tuning = replace(Tuning.of(site), warp=warp_of(learned, start.anchor_positions, scans))
    return replace(
        site, models={**site.models, **tuning.stored(), LEARNED: {"scans": np.array(scans)}}
    )


def describe_learning(start: Site, learned: LearnedMap) -> str:
    """With no positions to check against, this states what was seen and promises no accuracy."""
    if not learned.scans:
        if learned_scans(start) != 0:
            return "No scans were given, so only anchors that are new or have moved get a new map."
        basis = f", fitted to {learned.links} links between anchors" if learned.links else " alone"
        return f"No scans of a tag were given, so the map is a first guess from path loss{basis}."
    model, names = learned.model, np.array(learned.model.anchors)
    lines = [
        f"Learned from {learned.scans} scans of {learned.heard.sum()} anchors, "
        f"with {np.median(model.noise[learned.heard]):.1f} dB of noise about the map.",
        f"The runs came near {learned.visited.mean():.0%} of the site; "
        "elsewhere the map is extrapolated.",
    ]
    if len(start.survey) and learned_scans(start) != 0:
        change = (model.means - learned.start.means)[: len(start.survey.anchors), learned.visited]
        moved = np.sqrt((change**2).mean(axis=1))
        lines.append(
            f"The map moved by {np.median(moved):.1f} dB for a typical anchor, "
            f"and most for {names[moved.argmax()]}: {moved.max():.1f} dB."
        )
    if silent := [name for name in names[~learned.heard] if name in start.anchor_positions]:
        more = f" and {len(silent) - _MOST_NAMED} more" if len(silent) > _MOST_NAMED else ""
        lines.append(f"Never heard: {', '.join(silent[:_MOST_NAMED])}{more}.")
    return "\n".join(lines)
