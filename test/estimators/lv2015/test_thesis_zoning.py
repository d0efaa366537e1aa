import numpy as np
import pytest
from shapely.geometry import Polygon, box

from wsn_localization.core.estimates import UNKNOWN_ZONE, Bounds, Box, Fix
from wsn_localization.estimators.lv2015.zone_evidence import BoxZones, NeighbourZones, ZoneGrid
from wsn_localization.estimators.lv2015.zoning import BeliefParameters, BeliefZoning, ZoneTracker
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

# Figure V.2: zone 4 is (1, 2), and zone 8 is (2, 3).
NINE = tuple(
    Zone(str(3 * row + column + 1), box(10 * column, 10 * row, 10 * column + 10, 10 * row + 10))
    for row in range(3)
    for column in range(3)
)
EXAMPLE_6 = {"5": 0.07, "6": 0.03, "8": 0.63, "9": 0.27}


def site_of(zones, positions=((5.0, 5.0),), labels=None):
    levels = np.full((len(positions), 1), -50.0)
    labels = None if labels is None else np.array(labels)
    return Site(Survey.from_dense(["a"], levels, np.array(positions), zones=labels), zones=zones)


def fix_of(masses, t=0.0):
    return Fix(t, np.zeros(2), np.eye(2), zones=tuple(masses), zone_masses=tuple(masses.values()))


def box_of(low, high, t=0.0):
    bounds = Bounds(np.array(low, float), np.array(high, float))
    return Box(t, bounds, motion=bounds)


FOUR_FIFTHS_IN_8 = box_of((16, 22), (21, 27))


def decide(fix, box, **parameters):
    zoning = BeliefZoning(site_of(NINE), BeliefParameters(**{"discount": 0.0, **parameters}))
    return zoning.estimate(fix, box)


def test_example_6():
    assert ZoneGrid.detect(NINE).masses((2.3, 2.9)) == pytest.approx(EXAMPLE_6, abs=1e-12)
    neighbours = NeighbourZones(NINE, np.array(["5", "8", "9"]))
    (masses,) = neighbours.masses(np.array([[0, 1, 2]]), np.array([[0.1, 0.6, 0.3]]))
    assert masses == pytest.approx(EXAMPLE_6, abs=1e-12)
    assert decide(fix_of(masses), None).candidates == ("8", "9", "5", "6")


def test_example_7():
    assert BoxZones(site_of(NINE)).masses(FOUR_FIFTHS_IN_8.bounds) == {"8": 0.8, "9": 0.2}
    estimate = decide(fix_of(EXAMPLE_6), FOUR_FIFTHS_IN_8)
    assert (estimate.zone, estimate.candidates) == ("8", ("8", "9"))
    unnormalized = np.array(estimate.masses) * (1 - estimate.conflict)
    assert unnormalized == pytest.approx([0.504, 0.054], abs=1e-12)
    assert np.round(estimate.masses, 3).tolist() == [0.903, 0.097]
    assert decide(fix_of(EXAMPLE_6), FOUR_FIFTHS_IN_8, combined_threshold=0.1).candidates == ("8",)


def test_each_source_has_its_own_threshold():
    fix = fix_of(EXAMPLE_6)
    assert decide(fix, None, fingerprint_threshold=0.1).masses == pytest.approx((0.7, 0.3))
    assert decide(fix, FOUR_FIFTHS_IN_8, box_threshold=0.25).candidates == ("8",)


def test_sources_in_total_conflict():
    fix = fix_of({"1": 1.0})
    estimate = decide(fix, FOUR_FIFTHS_IN_8)
    assert (estimate.zone, estimate.conflict) == ("1", 1.0)
    either = decide(fix, FOUR_FIFTHS_IN_8, rule="disjunctive")
    assert either.candidates == ("1", "8", "9")
    assert either.plausibilities == pytest.approx((1.0, 0.8, 0.2))


def test_an_old_fix_and_a_wide_box_leave_the_zone_unknown():
    fix = fix_of({"1": 1.0})
    assert decide(fix, box_of((0, 0), (30, 30), t=1.0)).zone == "1"
    assert decide(fix, box_of((0, 0), (30, 30), t=90.0)).zone == UNKNOWN_ZONE
    assert decide(fix_of({}), box_of((40, 40), (45, 45))).zone == UNKNOWN_ZONE


def test_a_grid_has_floors_and_no_gaps():
    assert ZoneGrid.detect(NINE[:-1]) is None
    assert ZoneGrid.detect((Zone("a", box(0, 0, 1, 1)), Zone("b", box(2, 0, 3, 1)))) is None
    tower = [Zone(f"{zone.name}/{floor}", zone.shape, floor) for floor in (0, 4) for zone in NINE]
    assert ZoneGrid.detect(tower).masses((1, 1, 1.25)) == {"1/0": 0.75, "1/4": 0.25}
    assert BoxZones(site_of(tower)).masses(FOUR_FIFTHS_IN_8.bounds, 4) == {"8/4": 0.8, "9/4": 0.2}


def test_rooms_of_any_shape():
    rooms = (
        Zone("below", Polygon([(0, 0), (4, 0), (4, 4)])),
        Zone("above", Polygon([(0, 0), (4, 4), (0, 4)])),
    )
    masses = BoxZones(site_of(rooms)).masses(box_of((0, 0), (4, 2)).bounds)
    assert masses == pytest.approx({"below": 0.75, "above": 0.25})
    neighbours = NeighbourZones(rooms, np.array(["below", "", "below"]))
    assert neighbours.masses(np.array([[0, 1, 2]]), np.array([[0.5, 0.25, 0.25]])) == [
        {"below": 0.75}
    ]


def test_rooms_from_labels_count_places_and_not_repeats():
    site = site_of((), [(1.0, 1.0)] * 50 + [(2.0, 1.0), (9.0, 9.0)], ["hall"] * 50 + ["den", "far"])
    assert BoxZones(site).masses(box_of((0, 0), (3, 3)).bounds) == {"hall": 0.5, "den": 0.5}


def test_a_fix_and_its_box_give_one_answer_in_either_order():
    values = [fix_of(EXAMPLE_6), FOUR_FIFTHS_IN_8]
    answers = []
    for order in (values, values[::-1]):
        tracker = ZoneTracker(BeliefZoning(site_of(NINE), BeliefParameters()))
        answers.append([estimate for value in order for estimate in tracker.update(value)][-1])
    assert answers[0] == answers[1]
