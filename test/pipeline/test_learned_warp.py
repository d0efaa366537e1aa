"""A site that was learned without positions owns up to its map's error."""

from dataclasses import replace

import numpy as np
from auto_cases import RSSI_ONLY, figures, simulate, track

from wsn_localization.pipeline.learning import learn_site, unsurveyed_site
from wsn_localization.pipeline.trackers import create_learner
from wsn_localization.pipeline.warp import warp_of

QUICK = {"learn.first_iterations": 4, "grid.cell_size": 0.7}


def test_the_ellipse_holds_in_a_building_with_deep_shadows():
    simulation = simulate(seconds=140, radio__shadowing=6, **RSSI_ONLY)
    scans = list(simulation.inputs())
    start = replace(
        unsurveyed_site(simulation.anchor_positions), floor_maps={0: simulation.free_space}
    )
    site, _ = learn_site(start, [scans], QUICK)
    assert site.floor_maps == start.floor_maps
    assert figures(track(scans, site, "tag"), simulation)["in_95_ellipse"] > 0.88


def test_the_warp_grows_with_shadowing_and_with_fewer_anchors_and_falls_with_scans():
    simulation = simulate()
    positions = simulation.anchor_positions
    guess = create_learner(unsurveyed_site(positions, (), simulation.free_space), QUICK).learned()

    def warp(shadowing=3.0, anchors=10, scans=5000):
        means = np.random.default_rng(0).normal(guess.model.means, shadowing)
        learned = replace(guess, model=replace(guess.model, means=means))
        return warp_of(learned, dict(list(positions.items())[:anchors]), scans)

    assert 1.7 < warp(shadowing=6.0) / warp() < 2.1
    assert warp(anchors=4) > 1.5 * warp()
    assert warp(scans=0) > 3 * warp()
