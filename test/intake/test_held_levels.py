import numpy as np

from wsn_localization.core.inputs import Scan
from wsn_localization.intake.held import HeldLevels


def completed(*scans):
    held = HeldLevels()
    return [
        held.completed(Scan(t, tuple(names), np.full(len(names), -50.0 - t))) for t, names in scans
    ]


def test_receivers_that_take_turns_make_whole_scans():
    last = completed(*((t, "abcde"[t % 5]) for t in range(12)))[-1]
    assert dict(zip(last.anchors, last.age, strict=True)) == {
        "b": 0,
        "a": 1,
        "e": 2,
        "d": 3,
        "c": 4,
    }
    assert (last.rssi == -61 + last.age).all()


def test_a_receiver_that_misses_its_turn_is_left_out():
    turns = [(t, "abc"[t % 3]) for t in range(21) if t < 15 or t % 3]
    assert set(completed(*turns)[-1].anchors) == {"b", "c"}


def test_a_whole_scan_gains_nothing_and_neither_does_a_new_run_of_time():
    scans = completed((10, "abcd"), (11, "abc"), (2, "a"), (40, "b"))
    assert ["".join(scan.anchors) for scan in scans] == ["abcd", "abc", "a", "b"]
