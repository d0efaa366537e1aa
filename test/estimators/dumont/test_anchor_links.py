import numpy as np
from simulated_input import building

from wsn_localization.core.inputs import Scan
from wsn_localization.estimators.dumont.anchor_links import anchor_links
from wsn_localization.pipeline.learning import describe_learning, learn_site, unsurveyed_site


def test_only_real_levels_between_placed_anchors_are_links():
    scans = [
        Scan(0.0, ("B", "a", "stranger"), np.array([-60.0, -20.0, -70.0]), target="A"),
        Scan(1.0, ("b", "c"), np.array([-64.0, 127.0]), target="a"),
        Scan(1.0, ("b",), np.array([-50.0]), target="keys"),
    ]
    assert anchor_links(scans, dict.fromkeys("abc", np.zeros(3))) == {("b", "a"): -62}


def test_links_alone_teach_the_path_loss():
    world = building(1, {"radio.exponent": 3.0, "radio.wall_loss": 6})
    anchors, radio = world.anchor_positions, world.radio
    places = np.nan_to_num(np.array([*anchors.values()]))
    levels = radio.measure(places, np.random.default_rng(0))
    links = radio.scans(np.zeros(len(anchors)), list(anchors), levels)
    start = unsurveyed_site(anchors, world.zones, world.free_space)
    learned = learn_site(start, [links], {"grid.cell_size": 1.0})[1]
    model = learned.model
    assert f"fitted to {learned.links} links" in describe_learning(start, learned)
    truth = radio.mean(np.pad(model.grid.points, ((0, 0), (0, 1)))).T
    # The building's shadowing is 3 dB, and a common radio's path loss is 7 dB off.
    assert np.abs(model.means - truth)[truth > -90].mean() < 5
