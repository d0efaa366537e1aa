"""What goes out to the broker: each target's state, its announcement, and the bridge's status."""

import json
import math
from dataclasses import dataclass
from urllib.parse import quote

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE, Pose, ZoneEstimate
from wsn_localization.drivers.mqtt import home_assistant
from wsn_localization.drivers.mqtt.home_assistant import HEARTBEAT, Message
from wsn_localization.drivers.mqtt.identities import is_unnamed, without_keys
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.payloads import decode, name, record
from wsn_localization.drivers.mqtt.receivers import OFFLINE, ONLINE, Receivers
from wsn_localization.drivers.mqtt.roster import Roster

_HOME, _AWAY = "home", "away"
_ROBOT = "_robot"
_PERIOD = 1.0
# A pose's zone comes from another node. A new target's first state waits this long for it.
_ZONE_WAIT = 0.5
# A passer-by's sensor is removed after this many seconds.
_PASSED = 24 * 3600.0
_FIELDS = ("t", "target", "x", "y", "floor", "zone", "belief", "plausibility", "deviation", "lost")


def topic_level(target: str) -> str:
    """The name as one level of a topic. Percent-encoding keeps any two names apart."""
    if target in ("", _ROBOT):
        return f"%5F{_ROBOT[1:]}" if target else _ROBOT
    return "".join(quote(c, safe="") if c in "/+#%" or not c.isprintable() else c for c in target)


def state_payload(
    target: str, t: float | None, pose: Pose | None, zone: ZoneEstimate | None, presence: str | None
) -> str:
    """With neither a pose nor a zone, the target is lost."""
    state: dict[str, object] = {"t": t, "target": target, "lost": None if zone else True}
    if zone and zone.zone != UNKNOWN_ZONE:
        state |= {"zone": zone.zone, "lost": False}
        for key, values in (("belief", zone.beliefs), ("plausibility", zone.plausibilities)):
            state[key] = _rounded(dict(zip(zone.candidates, values, strict=False)).get(zone.zone))
    if pose:
        state |= zip("xyz", map(_rounded, pose.position.tolist()), strict=False)
        deviation = math.sqrt(max(pose.covariance[0, 0] + pose.covariance[1, 1], 0.0))
        state |= {"floor": pose.floor, "deviation": _rounded(deviation), "lost": bool(pose.lost)}
    return json.dumps(dict.fromkeys(_FIELDS) | state | {"presence": presence})


def _rounded(value: float | None) -> float | None:
    return round(value, 3) if value is not None and math.isfinite(value) else None


@dataclass(slots=True)
class _Target:
    topic: str  # what its topics begin with
    heard_at: float
    due_at: float
    t: float | None = None
    pose: Pose | None = None
    zone: ZoneEstimate | None = None
    sent_zone: str = UNKNOWN_ZONE
    has_news: bool = True
    is_announced: bool = False
    # Estimates go on for a while after the readings have stopped, and are no sign of life then.
    alive_at: float = -math.inf
    presence: str | None = None
    payload: str = ""
    live_at: float = math.inf


class States:
    """Keeps only the newest of everything, so an outage costs no memory. `now` is a steady time."""

    def __init__(self, parameters: MqttParameters, roster: Roster) -> None:
        self._parameters, self._roster = parameters, roster
        self.receivers = Receivers(parameters)
        self.status_topic, self._receivers_topic = home_assistant.status_topics(parameters)
        self._birth_topic = f"{parameters.discovery_topic}/status"
        self.subscriptions = [
            self.status_topic,
            self._birth_topic,
            f"{parameters.base_topic}/+/state",
            *self.receivers.subscriptions,
        ]
        self._targets: dict[str, _Target] = {}
        self._removals: list[Message] = []
        self._is_online = False
        self._full_until = -math.inf
        # What was last sent of the receivers: of all together, and each one's health and when.
        self._were_down: bool | None = None
        self._health: dict[str, tuple[str, float]] = {}
        self._listening_since = 0.0

    def begin(self, now: float) -> None:
        """There is a new connection. Who was not heard without one need not be away."""
        self._listening_since = now
        self.repeat()

    def note_reading(self, target: str, now: float) -> None:
        if entry := self._targets.get(target or self._parameters.robot):
            entry.alive_at = now

    def note(self, value: Pose | ZoneEstimate, now: float) -> None:
        target = without_keys(value.target or self._parameters.robot)
        if target and not self._roster.allows(name(target, "target")):
            return
        if (entry := self._targets.get(target)) is None:
            entry = self._add(target, now, now + _ZONE_WAIT)
            entry.alive_at = now
        entry.t, entry.heard_at, entry.has_news = value.t, now, True
        if isinstance(value, Pose):
            entry.pose, is_placed = value, not value.lost
        else:
            entry.zone, is_placed = value, value.zone != UNKNOWN_ZONE
        if is_placed:
            entry.alive_at = now

    def hear(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        """Takes a message from the broker, and tells whether it was one of `subscriptions`."""
        if topic == self._birth_topic:
            if payload == ONLINE.encode():
                self.repeat()
        elif topic == self.status_topic:
            # The last will of a bridge that ran before this one may come late.
            if payload == OFFLINE.encode():
                self._is_online = False
        elif topic.startswith(f"{self._parameters.base_topic}/") and topic.endswith("/state"):
            if retained:
                self._adopt(topic, payload, now)
        else:
            return self.receivers.hear(topic, payload)
        return True

    def repeat(self) -> None:
        """Has everything sent again, for a broker or a Home Assistant that has restarted."""
        self._is_online, self._were_down, self._health = False, None, {}
        for entry in self._targets.values():
            entry.has_news, entry.is_announced = True, False

    def due(self, now: float) -> list[Message]:
        """What the broker is to retain."""
        patience, are_down = self._parameters.lost_after, self.receivers.are_down
        if are_down:
            self._listening_since = now
        has_listened = now - self._listening_since > patience
        for target in self._roster.listed - self._targets.keys() if has_listened else ():
            self._add(target, now, now)
        for target, entry in list(self._targets.items()):
            silence = now - entry.heard_at
            if silence > _PASSED and self._is_passer_by(target):
                self._remove(target)
            elif silence > patience and (entry.pose or entry.zone):
                entry.pose, entry.zone, entry.has_news = None, None, True
            presence = _AWAY if has_listened or entry.presence == _AWAY else None
            presence = _HOME if now - entry.alive_at <= patience else presence
            if (presence := None if are_down else presence) != entry.presence:
                entry.presence, entry.has_news = presence, True
        messages, self._removals = self._removals, []
        for target, entry in self._targets.items():
            if entry.has_news:
                messages += self._news(target, entry, now)
        if self._parameters.home_assistant:
            messages += [
                home_assistant.receiver_config(self._parameters, label, self._health_topic(label))
                for label in self.receivers.health(now).keys() - self._health.keys()
            ]
        return messages

    def live(self, now: float) -> list[Message]:
        """What the broker must not retain. It follows `due`."""
        messages = []
        for entry in self._targets.values() if self._parameters.home_assistant else ():
            if now >= entry.live_at:
                messages.append((f"{entry.topic}/live", entry.payload))
                entry.live_at = now + HEARTBEAT
        for label, health in self.receivers.health(now).items():
            sent, then = self._health.get(label, ("", now))
            if health != sent or now >= then + HEARTBEAT:
                messages.append((self._health_topic(label), health))
                self._health[label] = (health, now)
        return messages

    def statuses(self) -> list[Message]:
        """These are retained, and go last: `online` brings back whatever state an entity has."""
        messages = []
        if (are_down := self.receivers.are_down) != self._were_down:
            messages.append((self._receivers_topic, OFFLINE if are_down else ONLINE))
        if not self._is_online:
            messages.append((self.status_topic, ONLINE))
        self._is_online, self._were_down = True, are_down
        return messages

    def _news(self, target: str, entry: _Target, now: float) -> list[Message]:
        zone = entry.zone.zone if entry.zone else UNKNOWN_ZONE
        if now < entry.due_at and zone == entry.sent_zone:
            return []
        messages = []
        if self._parameters.home_assistant and not entry.is_announced:
            messages = home_assistant.target_configs(
                self._parameters, target or "Robot", entry.topic
            )
        entry.due_at, entry.sent_zone, entry.live_at = now + _PERIOD, zone, now
        entry.has_news, entry.is_announced = False, True
        entry.payload = state_payload(target, entry.t, entry.pose, entry.zone, entry.presence)
        return [*messages, (f"{entry.topic}/state", entry.payload)]

    def _adopt(self, topic: str, payload: bytes, now: float) -> None:
        """A state from an earlier run says where the target was. It is lost until it is heard."""
        target = record(decode(payload)).get("target")
        if not isinstance(target, str) or target in self._targets:
            return
        if topic == self._topic(target and name(target, "target")) + "/state":
            self._add(target, now, now)
            if target and not self._roster.allows(target):
                self._remove(target)

    def _add(self, target: str, now: float, due_at: float) -> _Target:
        limit = self._parameters.max_targets
        if len(self._targets) >= limit and target and not self._roster.lists(target):
            self._make_room(now)
        self._targets[target] = entry = _Target(self._topic(target), now, due_at)
        return entry

    def _make_room(self, now: float) -> None:
        """Removes a lost target, a passer-by first. A vain search is not repeated at once."""
        if now >= self._full_until:
            lost = [
                (not self._is_passer_by(target), entry.heard_at, target)
                for target, entry in self._targets.items()
                if not (entry.pose or entry.zone or self._roster.lists(target))
            ]
            if lost:
                return self._remove(min(lost)[2])
            self._full_until = now + _PERIOD
        raise InputError("too many targets to publish; see mqtt.max_targets")

    def _remove(self, target: str) -> None:
        topic = self._targets.pop(target).topic
        configs = home_assistant.target_configs(self._parameters, target, topic)
        self._removals += [*((each, "") for each, _ in configs), (f"{topic}/state", "")]
        del self._removals[: -3 * self._parameters.max_targets]

    def _health_topic(self, label: str) -> str:
        return f"{self._parameters.base_topic}/receivers/{topic_level(label)}/health"

    def _is_passer_by(self, target: str) -> bool:
        return is_unnamed(target) and not self._roster.lists(target)

    def _topic(self, target: str) -> str:
        return f"{self._parameters.base_topic}/{topic_level(target)}"
