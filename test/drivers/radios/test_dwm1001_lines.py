from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.radios.dwm1001 import parse_line

LES = b"1A2B[0.00,-1.50,2.10]=3.07 c0DE[12.00,0.00,2.10]=10.40"
LEC = b"DIST,2,AN0,1A2B,0.00,-1.50,2.10,3.07,AN1,C0DE,12.00,0.00,2.10,10.40"
RANGES = [("1A2B", (0, -1.5, 2.1), 3.07), ("C0DE", (12, 0, 2.1), 10.4)]


@pytest.mark.parametrize(
    "line",
    [
        LES + b" \r",
        LES + b" le_us=3100 est[1.90,0.80,1.00,73]\r",
        b"dwm> " + LES,
        LEC + b"\r",
        b"dwm> " + LEC + b",POS,1.90,0.80,1.00,73",
        LEC + b",POS,nan,nan,nan,0",
    ],
)
def test_both_layouts_give_the_same_ranges(line):
    assert parse_line(line) == RANGES


@pytest.mark.parametrize(
    "line", [b"", b"dwm> lec\r", b" Help      :  ? or help", b"@\x01\x01", b"DIST,0"]
)
def test_the_shells_other_lines_have_no_ranges(line):
    assert parse_line(line) == []


@pytest.mark.parametrize(
    "line",
    [
        LES[2:],
        LES[:-1],
        LES + b" " + LES,
        LEC[:36],
        LEC[9:],
        LEC + LEC,
        LEC.replace(b"3.07", b"307"),
    ],
)
def test_a_garbled_line_is_refused_whole(line):
    with pytest.raises(InputError, match="garbled"):
        parse_line(line)


def test_a_listener_is_told_apart():
    with pytest.raises(InputError, match="must be a tag"):
        parse_line(b"POS,0,4D21,1.90,0.80,1.00,73,x0A")


@given(
    st.sampled_from([b"", LES, LEC]), st.integers(0, 70), st.integers(0, 5), st.binary(max_size=40)
)
def test_any_bytes_give_sound_ranges_or_an_input_error(line, at, lost, noise):
    with suppress(InputError):
        for anchor, _, distance in parse_line(line[:at] + noise + line[at + lost :]):
            assert len(anchor) == 4
            assert abs(distance) < 1e4
