"""Whatever a log or a message holds, it gives finite inputs in time order or an InputError."""

import math
from contextlib import suppress

import phone_logs as walk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.phones.annotations import mark_of
from wsn_localization.drivers.phones.sensor_logger import read_push
from wsn_localization.drivers.recordings import read_marks, read_recording
from wsn_localization.io.tables.layout import Layout

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)
TABLES = {name: rows[:4] for name, rows in walk.logger_tables("ios").items()}
NOISE = st.binary(max_size=12) | st.sampled_from([b"nan", b"1e999", b";", b"\t", b"\n", b'"', b"-"])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), NOISE), min_size=1, max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


def check(inputs):
    times = [value.t for value in inputs]
    assert times == sorted(times) and all(map(math.isfinite, times))
    assert "not finite" not in {value.fault() for value in inputs}


@pytest.mark.parametrize("form", ["trace", "ipin", "zip", "json", "sqlite"])
def test_a_log_with_any_bytes_put_in(tmp_path, form):
    if form in ("trace", "ipin"):
        lines = (walk.ipin_log() if form == "ipin" else walk.competition_trace()).split("\n")
        original = "\n".join(lines[:8] + lines[100:-8:60] + lines[-8:]).encode()
    else:
        original = walk.export(tmp_path, TABLES, form).read_bytes()
    path = tmp_path / "log"

    @SEEDED
    @given(EDITS, st.booleans())
    def read(edits, keeps_length):
        data = bytearray(original)
        for share, removed, added in edits:
            start = int(share * len(data))
            data[start : start + (len(added) if keeps_length else removed)] = added
        path.write_bytes(data)
        with suppress(InputError):
            check(list(read_recording(path)))
        with suppress(InputError):
            marks = read_marks(path, Layout(origin=(11.5, 48.0)))
            assert all(m.position is None or math.isfinite(m.position.sum()) for m in marks)

    read()


@SEEDED
@given(st.data())
def test_a_live_message_with_any_values_put_in(data):
    message = walk.push(TABLES)
    parts = [message, *message["payload"], *(row["values"] for row in message["payload"])]
    for index in data.draw(st.lists(st.integers(0, len(parts) - 1), min_size=1, max_size=6)):
        parts[index][data.draw(st.sampled_from(sorted(parts[index])))] = data.draw(VALUES)
    with suppress(InputError):
        check(read_push(message).inputs)


@SEEDED
@given(st.text() | st.text("0123456789xyz=,.;- floor"))
def test_any_annotation_is_a_place_or_nothing(text):
    mark = mark_of(0.0, text)
    assert mark is None or mark.zone.isprintable()
    assert mark is None or mark.zone or len(mark.position) in (2, 3)
