"""No radio takes part: the programs are stand-ins that print the real ones' formats."""

import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stand_ins.radio_programs import IW_DEV, calls, install, iw_entry, managed_objects

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.radios.iw import Iw, parse_scan
from wsn_localization.drivers.radios.network_manager import (
    NetworkManager,
    parse_links,
    parse_objects,
    to_dbm,
)
from wsn_localization.drivers.radios.readings import FreshScans, Reading

A, B = "02:00:00:00:00:0a", "02:00:00:00:00:0b"


@pytest.fixture
def programs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    return tmp_path


def test_iw_gives_levels_and_ages():
    text = iw_entry(A, status=" -- associated") + iw_entry(B, "-73.-50 dBm", 4200, ssid="")
    assert parse_scan(text) == [Reading(A, -61.0, 0.12), Reading(B, -73.5, 4.2)]


def test_iw_drivers_without_dbm_or_without_ages():
    (reading,) = parse_scan(iw_entry(A, "55/100") + iw_entry(B, age_ms=None))
    assert reading.address == B
    assert math.isnan(reading.age)
    assert FreshScans(10.0).scan(0.0, [reading]).age is None


@settings(derandomize=True, deadline=None)
@given(st.text(max_size=8), st.sampled_from("\r\x0b\x0c\x1c\x85\u2028 "))
def test_an_ssid_is_never_read_as_a_line(text, separator):
    lines = [text.replace("\n", "\\x0a"), f"BSS {B}(on wlp2s0)", "\tsignal: -20.00 dBm"]
    assert parse_scan(iw_entry(A, ssid=separator.join(lines))) == [Reading(A, -61.0, 0.12)]


def test_what_an_access_point_says_of_itself_is_not_taken_as_measured():
    named = "\tWPS:\t * Device name: x\n\tsignal: -20.00 dBm\n\tlast seen: 0 ms ago\n"
    assert parse_scan(iw_entry(A, "55/100", None, more=named)) == []


def test_iw_gets_nothing_but_the_interface_that_it_lists(programs):
    scan = iw_entry(A, ssid=f"$(touch {programs}/x); `touch {programs}/x`")
    install(programs, "iw", {"dev": IW_DEV, "scan": scan})
    assert Iw("").read()[1] == [Reading(A, -61.0, 0.12)]
    with pytest.raises(InputError, match="iw lists wlp2s0"):
        Iw("wlan0; true").read()
    assert calls(programs, "iw") == [["dev"], ["dev", "wlp2s0", "scan"], ["dev"]]
    assert not (programs / "x").exists()


def test_iw_without_privileges_reads_the_cache_and_says_so(programs):
    install(programs, "iw", {"dev": IW_DEV, "dump": iw_entry(A, age_ms=8000)})
    radio = Iw("wlp2s0")
    assert radio.read()[1] == [Reading(A, -61.0, 8.0)]
    assert "Operation not permitted" in radio.warning


def test_a_missing_program_is_named(programs):
    with pytest.raises(InputError, match="busctl is not installed"):
        NetworkManager("").read()


def test_network_managers_percentages_turn_back_into_dbm():
    for dbm in range(-100, -39):
        assert to_dbm(100 - int(100 * (-40 - dbm) / 60)) == dbm


@pytest.mark.parametrize(
    ("percent", "seen", "dbm"), [(70, 90, -50), (84, 99, -50), (17, 90, -90), (30, 90, -90)]
)
def test_the_connected_access_point_has_another_scale_between_scans(percent, seen, dbm):
    answer = managed_objects([(A, percent, seen), (B, 70, 90)], connected=0)
    assert [reading.rssi for reading in parse_objects(answer, "", 100.0)[1]] == [dbm, -58]


def test_the_kernels_level_replaces_the_connected_access_points_percentage():
    links = parse_links(
        "Inter-| sta-|   Quality        |   Discarded packets               | Missed | WE\n"
        " face | tus | link level noise |  nwid  crypt   frag  retry   misc | beacon | 22\n"
        "wlp2s0: 0000   70.  -33.  -256        0      0      0      0     14        0\n"
        " wlan1: 0000    0  -256   -256        0      0      0      0      0        0\n"
    )
    assert links == {"wlp2s0": -33}
    answer = managed_objects([(A, 100, 99), (B, 70, 90)], connected=0)
    assert parse_objects(answer, "", 100.0, links)[1] == [Reading(A, -33, 0), Reading(B, -58, 9.5)]


def test_network_manager_gives_ages_and_is_asked_for_another_scan(programs):
    uptime = int(time.clock_gettime(time.CLOCK_BOOTTIME))
    answer = managed_objects([(A.upper(), 65, uptime - 6), (B, 80, -1)], ssid=b'"}\n$(x)')
    install(programs, "busctl", {"GetManagedObjects": answer, "0": ""})
    radio = NetworkManager("")
    ((address, level, age),) = radio.read()[1]
    assert (address, level, radio.warning) == (A, -61.0, "")
    assert 5.5 <= age <= time.clock_gettime(time.CLOCK_BOOTTIME) - uptime + 5.5
    assert "/org/freedesktop/NetworkManager/Devices/2" in calls(programs, "busctl")[1]


@pytest.mark.parametrize("text", ["", "[]", '{"data": [5]}', managed_objects([])])
def test_network_managers_unusable_answers_are_refused(text):
    with pytest.raises(InputError):
        parse_objects(text, "wlan9", 0.0)


def test_a_cache_is_passed_on_once_and_again_when_something_is_heard():
    fresh = FreshScans(max_age=10.0)
    first = fresh.scan(100.0, [Reading(A, -60, 9), Reading(A, -61, 1), Reading(B, -70, 11)])
    assert (first.anchors, first.rssi.tolist(), first.age.tolist()) == ((A,), [-61], [1])
    assert fresh.scan(102.0, [Reading(A, -61, 2.95)]) is None
    assert fresh.scan(104.0, [Reading(A, -61, 0.5)]).age.tolist() == [0.5]
    assert fresh.scan(106.0, []) is None
