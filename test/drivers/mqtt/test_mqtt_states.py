import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose, ZoneEstimate
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.roster import Roster
from wsn_localization.drivers.mqtt.states import States, topic_level

STATE, DAY = "wsn/keys/state", 24 * 3600.0
ONLINE = {"wsn/receivers/status": "online", "wsn/status": "online"}


def make(**settings):
    parameters = MqttParameters(**settings)
    states = States(parameters, Roster(parameters, 300.0))
    assert sent(states, 0.0) == ONLINE
    return states


def pose(t, target="keys", x=1.0):
    return Pose(t, np.array([x, 2.0]), np.diag([9.0, 16.0]), target)


def zone(t, name="den", target="keys"):
    return ZoneEstimate(t, name, ("hall", "den"), (0.5, 0.4), (0.5, 0.4), (0.6, 0.5), 0.0, target)


def sent(states, now, *values):
    for value in values:
        states.note(value, now)
    due = states.due(now) + states.statuses()
    return {topic: json.loads(text) if text[:1] == "{" else text for topic, text in due}


def test_a_target_is_announced_and_then_has_its_state():
    out = sent(make(), 0.0, pose(7.0), zone(7.0))
    (topic, config), (tracker_topic, tracker), (_, state) = out.items()
    assert re.fullmatch(r"homeassistant/device_tracker/\w+/config", tracker_topic)
    assert tracker["device"] == config["device"]
    assert re.fullmatch(r"homeassistant/sensor/\w+/config", topic)
    # Users' entities keep their history under the id that the first release gave.
    assert config["unique_id"] == "wsn_keys_d4f56989_room"
    assert config["state_topic"] == "wsn/keys/live"
    assert {"topic": "wsn/status"} in config["availability"]
    assert config["device"]["name"] == "keys"
    assert state == {
        "t": 7.0,
        "target": "keys",
        "x": 1.0,
        "y": 2.0,
        "floor": None,
        "zone": "den",
        "belief": 0.4,
        "plausibility": 0.5,
        "deviation": 5.0,
        "lost": False,
        "presence": "home",
    }


def test_what_is_unknown_is_null():
    rooms_only = sent(make(), 0.0, zone(1.0))[STATE]
    assert [rooms_only[key] for key in ("x", "deviation", "zone", "lost")] == [
        None,
        None,
        "den",
        False,
    ]
    states = make()
    assert not sent(states, 0.0, pose(1.0, x=np.nan), zone(1.0, "unknown"))
    state = sent(states, 1.0)[STATE]
    assert [state[key] for key in ("x", "y", "zone", "belief")] == [None, 2.0, None, None]


def test_a_state_goes_out_once_a_second_unless_the_zone_changes():
    states, rooms = make(), ["den"] * 10 + ["hall"] * 6
    times = [
        n / 8
        for n, room in enumerate(rooms)
        if STATE in sent(states, n / 8, pose(n / 8), zone(n / 8, room))
    ]
    assert times == [0, 1, 1.25]
    assert sent(states, 2.25)[STATE]["t"] == 15 / 8
    assert not sent(states, 9.0)


def test_a_silent_target_is_reported_lost_once():
    states = make()
    sent(states, 0.0, pose(7.0), zone(7.0))
    state = sent(states, 61.0)[STATE]
    assert [state[key] for key in ("t", "x", "zone", "lost")] == [7.0, None, None, True]
    assert not sent(states, 2 * DAY)


def test_everything_is_sent_again_when_home_assistant_starts():
    states = make()
    first = sent(states, 0.0, pose(7.0), zone(7.0))
    assert states.hear("homeassistant/status", b"offline", False, 2.0)
    assert not sent(states, 2.0)
    states.hear("homeassistant/status", b"online", False, 3.0)
    assert sent(states, 3.0) == first | ONLINE


def test_a_late_last_will_is_corrected():
    states = make()
    states.hear("wsn/status", b"offline", False, 1.0)
    assert sent(states, 1.0) == {"wsn/status": "online"}


def test_an_earlier_runs_room_is_not_left_standing():
    earlier = sent(make(), 0.0, zone(7.0), zone(7.0, target="guest"))
    states = make(allow=("keys",))
    for topic in (STATE, "wsn/guest/state"):
        states.hear(topic, json.dumps(earlier[topic]).encode(), True, 0.0)
    now = sent(states, 0.0)
    assert (now[STATE]["zone"], now[STATE]["lost"]) == (None, True)
    assert {topic for topic in earlier if "guest" in topic} == {t for t in now if now[t] == ""}


def test_passers_by_are_removed_after_a_day_or_to_make_room():
    states, strangers = make(max_targets=3), ("tile:01", "tile:02")
    sent(states, 0.0, zone(0.0), *(zone(0.0, target=name) for name in strangers))
    with pytest.raises(InputError, match="too many"):
        states.note(zone(1.0, target="new"), 1.0)
    sent(states, 100.0)
    assert sent(states, 101.0, zone(101.0, target="new"))["wsn/tile:01/state"] == ""
    later = sent(states, DAY + 1)
    assert later["wsn/tile:02/state"] == ""
    assert STATE not in later


def test_the_robot_and_a_phones_key_have_topics_of_their_own():
    key = "ab" * 16
    out = sent(make(home_assistant=False), 0.0, zone(0, target=""), zone(0, target=f"irk:{key}"))
    assert len(out) == 2
    assert out["wsn/_robot/state"]["target"] == ""
    assert key not in repr(out)


NAMES = st.text("a/+#%2F_ {}é\x85\uffff", min_size=1, max_size=5).filter(str.strip) | st.just(
    "_robot"
)


@given(st.sets(NAMES, min_size=2, max_size=4))
def test_a_name_stays_text_and_shares_no_topic(names):
    out = sent(make(), 0.0, *(zone(0.0, target=name) for name in ("", *names)))
    assert len(out) == 3 * len(names) + 3
    for name in names:
        topic = f"wsn/{topic_level(name)}/state"
        assert re.fullmatch(r"wsn/[^/+#]+/state", topic)
        assert topic.isprintable()
        assert out[topic]["target"] == name
    configs = {topic: body for topic, body in out.items() if topic.endswith("config")}
    assert all(re.fullmatch(r"homeassistant/\w+/\w+/config", t, re.ASCII) for t in configs)
    assert {config["device"]["name"] for config in configs.values()} == {"Robot", *names}


def test_presence_is_home_while_the_tag_is_heard_even_if_its_room_is_unknown():
    states = make()
    sent(states, 0.0, zone(0.0))
    states.note_reading("keys", 50.0)
    state = sent(states, 100.0, zone(100.0, "unknown"))[STATE]
    assert (state["zone"], state["presence"]) == (None, "home")
    # Estimates that go on without readings don't keep it at home.
    assert sent(states, 111.0, zone(111.0, "unknown"))[STATE]["presence"] == "away"
    assert sent(states, 112.0, zone(112.0))[STATE]["presence"] == "home"


def test_a_listed_tag_is_away_only_once_the_bridge_has_listened_for_long_enough():
    states = make(allow=("keys", "dog"))
    states.begin(100.0)
    states.hear(STATE, b'{"target": "keys", "zone": "den", "presence": "home"}', True, 100.0)
    assert sent(states, 101.0)[STATE]["presence"] is None
    out = sent(states, 161.0)
    assert out[STATE]["presence"] == out["wsn/dog/state"]["presence"] == "away"


def test_each_receivers_health_is_shown_and_nobody_is_away_while_all_are_down():
    states = make()
    topics = ("espresense/rooms/den/status", "home/hall/LWT", "ruuvi/C2:00/gw_status")
    for topic, payload in zip(topics, (b"online", b"online", b'{"state": "online"}'), strict=True):
        assert states.hear(topic, payload, True, 0.0)
    assert states.hear("home/doorbell/LWT", b"online", True, 0.0)
    states.receivers.note_report("hall", 0.0)
    assert len([topic for topic in sent(states, 0.0, zone(0.0)) if "binary_sensor" in topic]) == 3
    assert dict(states.live(0.0))["wsn/receivers/c2:00/health"] == "online"
    for topic, payload in zip(
        topics, (b"offline", b"offline", b'{"state":"offline"}'), strict=True
    ):
        states.hear(topic, payload, False, 1.0)
    out = sent(states, 100.0)
    assert (out["wsn/receivers/status"], out[STATE]["presence"]) == ("offline", None)
    assert dict(states.live(100.0))["wsn/receivers/den/health"] == "offline"
    states.receivers.note_report("den", 101.0)
    assert sent(states, 101.0) == {"wsn/receivers/status": "online"}
    assert sent(states, 161.0)[STATE]["presence"] == "away"


def test_a_receiver_with_no_status_of_its_own_is_silent_and_not_down():
    states = make()
    states.receivers.note_report("den", 0.0)
    assert states.receivers.health(61.0) == {"den": "silent"}
    assert not states.receivers.are_down


@given(st.binary(max_size=30) | st.sampled_from([b"[]", b"1", b'{"state": []}', b"[" * 9999]))
def test_a_status_that_is_neither_word_counts_for_nothing(payload):
    states = make()
    assert states.hear("ruuvi/gw/gw_status", payload, False, 0.0)
    assert not states.receivers.health(0.0)


def test_home_assistants_topic_repeats_the_state_before_it_expires():
    states = make()
    out = sent(states, 0.0, zone(0.0))
    [lasts] = [body["expire_after"] for body in out.values() if "expire_after" in body]
    times = [t for t in range(60) if states.live(t)]
    assert times[0] == 0
    assert np.diff(times).max() < lasts / 2
