"""Decides which tags are followed, so that passing phones can't push out the user's own."""

import fnmatch
import math
import re
from collections import OrderedDict

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.mqtt.identities import is_shared, is_unnamed, tag_name
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.mqtt.payloads import name

# Tags that nobody named may fill this share of the places. The rest wait for named ones.
_UNNAMED_SHARE = 0.8


class Roster:
    """A tag keeps its place until it has been silent for `forget_after` seconds."""

    def __init__(self, parameters: MqttParameters, forget_after: float) -> None:
        self._limit, self._forget_after = parameters.max_targets, forget_after
        self._is_open = not parameters.allow
        self._listed: dict[str, str] = {}
        patterns = []
        for entry in (*parameters.allow, parameters.robot):
            if "*" in entry:
                patterns.append(fnmatch.translate(entry.strip().replace("[", "[[]")))
            elif entry:
                self._list(entry)
        self.listed = frozenset(self._listed.values())
        self._pattern = re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)
        # When each tag was last heard, the longest silent one first.
        self._named: OrderedDict[str, float] = OrderedDict()
        self._unnamed: OrderedDict[str, float] = OrderedDict()

    def __len__(self) -> int:
        return len(self._named) + len(self._unnamed)

    def admit(self, reported: str, address: str, now: float) -> str:
        """The target's name, or InputError with the reason why it is not followed."""
        tag = tag_name(reported)
        listed = self._listed.get(tag_name(address).casefold()) or self._listed.get(tag.casefold())
        heard = self._unnamed if not listed and is_unnamed(tag) else self._named
        target = listed or tag
        if target not in heard:
            self._forget_silent(now)
            if not listed:
                self._check_newcomer(tag, tag_name(address))
        heard[target] = now
        heard.move_to_end(target)
        return target

    def allows(self, target: str) -> bool:
        followed = target in self._named or target in self._unnamed
        return self._is_open or followed or self.lists(target) or bool(self._pattern.match(target))

    def lists(self, target: str) -> bool:
        """Whether the allow-list has this very target, and not just a pattern for it."""
        return self._listed.get(tag_name(target).casefold()) == target

    def _list(self, entry: str) -> None:
        given, has_name, reported = entry.partition("=")
        what = "a name in mqtt.allow"
        target = name(given, what)
        for spelling in (target, name(reported, what) if has_name else target):
            self._listed[tag_name(spelling).casefold()] = target

    def _check_newcomer(self, tag: str, address: str) -> None:
        if not (self._pattern.match(tag) or (address and self._pattern.match(address))):
            if not self._is_open:
                raise Unwanted("not on the allow-list")
            if is_shared(tag):
                raise Unwanted("an id that many devices share")
        crowded = is_unnamed(tag) and len(self._unnamed) >= math.ceil(_UNNAMED_SHARE * self._limit)
        if crowded or len(self) >= self._limit:
            raise InputError("too many targets; list yours in mqtt.allow")

    def _forget_silent(self, now: float) -> None:
        for heard in (self._named, self._unnamed):
            while heard and abs(now - next(iter(heard.values()))) > self._forget_after:
                heard.popitem(last=False)


class Unwanted(InputError):
    """A sound reading that is left out by design, which is no cause for a warning."""
