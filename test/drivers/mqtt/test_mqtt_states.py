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


def make(**settings):
    parameters = MqttParameters(**settings)
    states = States(parameters, Roster(parameters, 300.0))
    assert states.due(0.0) == [("wsn/status", "online")]
    return states


def pose(t, target="keys", x=1.0):
    return Pose(t, np.array([x, 2.0]), np.diag([9.0, 16.0]), target)


def zone(t, name="den", target="keys"):
    return ZoneEstimate(t, name, ("hall", "den"), (0.5, 0.4), (0.5, 0.4), (0.6, 0.5), 0.0, target)


def sent(states, now, *values):
    for value in values:
        states.note(value, now)
    due = states.due(now)
    return {topic: json.loads(text) if text[:1] == "{" else text for topic, text in due}


def test_a_target_is_announced_and_then_has_its_state():
    (topic, config), (_, state) = sent(make(), 0.0, pose(7.0), zone(7.0)).items()
    assert re.fullmatch(r"homeassistant/sensor/\w+/config", topic)
    assert (config["state_topic"], config["availability_topic"]) == (STATE, "wsn/status")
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
    assert sent(states, 3.0) == first | {"wsn/status": "online"}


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
    assert len(out) == 2 * len(names) + 2
    for name in names:
        topic = f"wsn/{topic_level(name)}/state"
        assert re.fullmatch(r"wsn/[^/+#]+/state", topic)
        assert topic.isprintable()
        assert out[topic]["target"] == name
    configs = {topic: body for topic, body in out.items() if topic.endswith("config")}
    assert all(re.fullmatch(r"homeassistant/sensor/\w+/config", t, re.ASCII) for t in configs)
    assert {config["device"]["name"] for config in configs.values()} == {"Robot", *names}
