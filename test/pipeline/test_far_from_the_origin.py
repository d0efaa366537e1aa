"""A site in UTM coordinates gives what the same site gives near the origin."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import simulate
from shapely.affinity import translate

import wsn_localization as wsn
from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.pipeline.registry import METHODS

# At such a northing, neighbouring float32 numbers are a metre apart.
UTM = np.array([691_200.0, 9_334_400.0, 0.0])


@cache
def moved(scenario, is_far):
    """The site and the inputs, with everything that has a place moved."""
    shift = is_far * UTM
    simulation = simulate(scenario, 15, **({"survey.spacing": 2} if scenario != "uwb" else {}))
    anchors = {name: p + shift[: len(p)] for name, p in simulation.anchor_positions.items()}
    zones = [replace(zone, shape=translate(zone.shape, *shift)) for zone in simulation.zones]
    space = replace(simulation.free_space, origin=tuple(simulation.free_space.origin + shift))
    start = simulation.start()
    start = replace(start, position=start.position + shift[:2])
    if scenario == "uwb":
        return Premises(anchors, zones, space).ranged_site(), start, list(simulation.inputs())
    survey = simulation.survey()
    survey = replace(survey, positions=survey.positions + shift[:2])
    return fit_site(survey, anchors, zones, space), start, list(simulation.inputs())


def tracked(scenario, is_far, method, target):
    site, start, inputs = moved(scenario, is_far)
    if target:
        inputs = [replace(v, target=target) for v in inputs if isinstance(v, wsn.Scan | wsn.Ranges)]
    elif method != "auto":
        inputs = [start, *inputs]
    estimates = wsn.Localizer(site, method=method, profile="robot").update(*inputs)
    return np.array([estimate.pose.position[:2] for estimate in estimates]) - is_far * UTM[:2]


@pytest.mark.parametrize(
    ("scenario", "method", "target"),
    [
        *(("building", method, "") for method in METHODS),
        ("building", "auto", "tag"),
        ("uwb", "auto", ""),
        ("uwb", "auto", "tag"),
    ],
)
def test_the_track_is_the_same(scenario, method, target):
    near, far = (tracked(scenario, is_far, method, target) for is_far in (False, True))
    assert len(near) > 10
    # The last digit can send a particle filter down another path, as another seed would.
    most = {"building": 0.15, "uwb": 0.03}[scenario] if method == "auto" else 0.01
    assert np.linalg.norm(far - near, axis=1).mean() < most
