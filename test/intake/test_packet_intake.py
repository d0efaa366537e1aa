"""Packets as fixed receivers deliver them: in bursts, late, and stamped by their own clocks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, MagneticField, Ranges, Scan
from wsn_localization.core.stage import Idle
from wsn_localization.intake.guard import Guarded
from wsn_localization.intake.typed import typed
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

RECEIVERS = tuple(f"r{number}" for number in range(10))


class Echo(Idle):
    def process(self, values):
        return list(values)


def intake(**site):
    survey = Survey.from_dense(RECEIVERS, np.full((1, 10), -60.0), np.zeros((1, 2)))
    return Guarded(Echo(), Site(survey, **site), {}, fresh_packets_only=True)


def packets(interval, count=30, heard=0.9, seed=0):
    """Each advertisement reaches most receivers, which stamp it within 10 ms."""
    random = np.random.default_rng(seed)
    sent = [
        Scan(10 + k * interval + random.uniform(0, 0.01), (name,), random.uniform(-90, -40, 1))
        for k in range(count)
        for name in RECEIVERS
        if random.random() < heard
    ]
    return sorted((replace(packet, target="tag") for packet in sent), key=lambda packet: packet.t)


def contents(scans):
    return [(scan.t, scan.anchors, scan.rssi.tolist()) for scan in scans]


def unused(sent):
    """The places of the packets whose level has no bearing on any scan."""
    usual = contents(intake().process(sent))
    changed = (
        [*sent[:place], replace(packet, rssi=packet.rssi + 1), *sent[place + 1 :]]
        for place, packet in enumerate(sent)
    )
    return [place for place, run in enumerate(changed) if contents(intake().process(run)) == usual]


@pytest.mark.parametrize("interval", [0.1, 0.45, 1.0, 10.0])
def test_every_packet_counts_however_seldom_a_tag_advertises(interval):
    sent = packets(interval, count=10)
    still_waiting = sent[-1].t - max(0.4, interval / 2)
    assert [place for place in unused(sent) if sent[place].t < still_waiting] == []


@pytest.mark.parametrize("interval", [1.0, 10.0])
def test_an_advertisement_is_answered_before_the_next_one(interval):
    scans = intake().process(packets(interval))
    answered = {int((scan.t - 10) / interval) for scan in scans if len(scan.anchors) >= 6}
    assert len(answered) >= 25


def test_packets_that_overtake_each_other_are_all_used():
    random, guard = np.random.default_rng(1), intake()
    sent = sorted(packets(0.45, count=10), key=lambda packet: packet.t + random.uniform(0, 0.02))
    stamps = [scan.t for scan in guard.process(sent)]
    assert stamps == sorted(set(stamps))
    assert not guard.status().drops
    assert not guard.status().warnings
    assert min(unused(sent), default=len(sent)) >= len(sent) - len(RECEIVERS)


def with_clock(sent, offset, until=np.inf):
    wrong = [packet.anchors == ("r3",) and packet.t < until for packet in sent]
    return [replace(p, t=p.t + offset * is_wrong) for p, is_wrong in zip(sent, wrong, strict=True)]


@pytest.mark.parametrize("offset", [2.0, -2.0, 45.0, -7.0, 7200.0])
def test_a_receivers_clock_is_corrected_and_named(offset):
    guard, sent = intake(), with_clock(packets(0.45, count=60), offset)
    guard.process(sent[: len(sent) // 2])
    drops = guard.status().drops
    scans = guard.process(sent[len(sent) // 2 :])
    assert guard.status().drops == drops
    assert len(scans) >= 27
    assert all(23 < scan.t < 37 for scan in scans)
    assert np.mean(["r3" in scan.anchors for scan in scans]) > 0.7
    way = "fast" if offset > 0 else "slow"
    assert guard.status().warnings == [
        f"the clock of receiver r3 is {abs(offset):.1f} s {way}; its stamps are corrected"
    ]


def test_a_clock_that_has_been_set_is_no_longer_corrected():
    guard = intake()
    scans = guard.process(with_clock(packets(0.45, count=60), 2.0, until=20))
    assert not guard.status().warnings
    assert max(scan.age.max() for scan in scans[-15:]) < 1.0


def test_one_packet_that_was_held_up_blames_no_clock():
    guard, sent = intake(), packets(0.45)
    sent.insert(120, sent.pop(100))
    guard.process(sent)
    assert not guard.status().warnings
    assert not guard.status().drops


def test_unknown_anchors_change_nothing():
    sent = packets(0.45)
    crowded = [
        scan
        for place, p in enumerate(sent)
        for scan in (
            replace(p, anchors=(f"phone{place}", *p.anchors), rssi=np.append(np.nan, p.rssi)),
            replace(p, t=p.t + 5, anchors=(f"watch{place}",)),
        )
    ]
    assert contents(intake().process(crowded)) == contents(intake().process(sent))


def test_packets_follow_a_bag_that_loops():
    guard, sent = intake(), packets(0.45)
    first, second = guard.process(sent), guard.process(sent)
    assert contents(second[-20:]) == contents(first[-20:])
    assert not guard.status().warnings


def test_a_receiver_that_never_stamps_is_named():
    guard = intake()
    guard.process([replace(packet, t=0.0) for packet in packets(0.45, count=40)])
    assert set(guard.status().drops) == {"stamp of zero"}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.floats(10, 12.5), st.sets(st.sampled_from(RECEIVERS), min_size=1))))
def test_scans_keep_their_order_and_do_not_depend_on_batches(messages):
    sent = [Scan(t, tuple(sorted(names)), np.full(len(names), -60.0)) for t, names in messages]
    guard, scans = intake(), intake().process(sent)
    assert contents(scan for value in sent for scan in guard.process([value])) == contents(scans)
    assert [scan.t for scan in scans] == sorted(scan.t for scan in scans)
    assert all(scan.age is None or scan.age.min() >= 0 for scan in scans)


def test_ranges_keep_their_good_readings_and_may_share_a_stamp():
    guard = intake(
        anchor_positions={"u1": np.zeros(3)},
        models={"range_map": {"anchors": ["u2"], "places": np.ones((1, 3))}},
    )
    ranges, deviation = np.array([-0.4, np.inf, 3.0, 2.0]), np.array([np.nan, 1, 1, 0.1])
    first, second, late = guard.process(
        [
            Ranges(5.0, ("U1", "r0", "stranger", "u2"), ranges, deviation),
            Ranges(5.0, ("r1",), np.array([1.0])),
            Ranges(4.99, ("r2",), np.array([1.0])),
            Ranges(4.5, ("r2",), np.array([1.0])),
            Ranges(6.0, ("r1",), np.array([np.nan])),
            Ranges(6.0, ("r1", "r2"), np.array([1.0])),
        ]
    )
    assert first.anchors == ("u1", "u2")
    assert (first.ranges.tolist(), first.deviation.tolist()) == ([-0.4, 2.0], [0.0, 0.1])
    assert (second.t, late.t) == (5.0, 5.0)
    assert guard.status().drops == {
        "range not finite or too long": 2,
        "out of order": 1,
        "arrays of unequal length": 1,
    }


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ((np.nan, 0, 4e-5), "not finite"),
        ((0, 0, 0), "magnetic field of zero"),
        ((20, 5, -40), "magnetic field too strong to be in tesla"),
    ],
)
def test_a_field_that_cannot_be_right_is_counted(field, cause):
    guard, good = intake(), MagneticField(2.0, (2e-5, 0, -4e-5))
    assert guard.process([MagneticField(1.0, field), good]) == [good]
    assert guard.status().drops == {cause: 1}


def test_two_spellings_of_a_live_target_are_named():
    guard = intake()
    guard.process([Scan(1.0, ("r0",), np.array([-50.0]), target=t) for t in ("Cart 7", "cart 7")])
    assert "'Cart 7' and 'cart 7'" in guard.status().warnings[0]


def test_whole_numbers_and_lists_get_the_types_that_stages_expect():
    scan = typed(Scan(3, ["a", 7], [-50, -60]))
    assert (type(scan.t), scan.anchors, scan.rssi.dtype) == (float, ("a", "7"), float)
    assert typed(ImuSample(1, np.array([0, 0, 9]), [0, 0, 0])) == ImuSample(1, (0, 0, 9), (0, 0, 0))
    with pytest.raises(InputError, match=r"ImuSample\.acceleration: it must hold 3 numbers"):
        typed(ImuSample(1, [0, 0], [0, 0, 0]))
