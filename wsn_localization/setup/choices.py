"""What the user has chosen, and that no other file in the folder holds."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import MAX_YAML_BYTES
from wsn_localization.io.files.text import read_text
from wsn_localization.web.page import Json, listed, name_text

STEPS = ("plan", "radios", "rooms", "walk", "fit", "live")
PROFILES = ("tag", "robot", "pedestrian")
_MOST_TAGS = 200


@dataclass(frozen=True)
class Choices:
    """`carried` is the target that walks, which is empty for the robot. `followed` gives each tag
    that is to be followed its name. `walls` says whether the plan's dark lines bind a target."""

    step: str = STEPS[0]
    carried: str | None = None
    followed: Mapping[str, str] = field(default_factory=dict)
    profile: str = PROFILES[0]
    walls: bool = True

    def changed(self, changes: Json) -> "Choices":
        """By what a browser has sent, or what the file holds."""
        if not isinstance(changes, dict) or not changes.keys() <= asdict(self).keys():
            raise InputError(f"expected an object with some of {', '.join(asdict(self))}")
        new = replace(self, **changes)
        for name, allowed in (("step", STEPS), ("profile", PROFILES), ("walls", (True, False))):
            if getattr(new, name) not in allowed:
                raise InputError(f"{name} must be one of {', '.join(map(json.dumps, allowed))}")
        if new.carried not in (None, ""):
            name_text(new.carried, "the carried tag")
        if not isinstance(new.followed, dict):
            raise InputError("followed must give a name for each tag")
        tags = listed(list(new.followed), "the followed tags", _MOST_TAGS)
        followed = {_plain(tag): _plain(new.followed[tag]) for tag in tags}
        if len({name.casefold() for name in followed.values()}) < len(followed):
            raise InputError("two tags have the same name")
        return replace(new, followed=followed)

    def allow_list(self) -> list[str]:
        """As `--mqtt-allow` takes it."""
        return [tag if name == tag else f"{name}={tag}" for tag, name in self.followed.items()]

    def save(self, path: Path) -> None:
        with atomic_write(path) as file:
            file.write(json.dumps(asdict(self), indent=2) + "\n")


def read_choices(path: Path) -> Choices:
    if not path.exists():
        return Choices()
    text = read_text(path, MAX_YAML_BYTES)
    try:
        return Choices().changed(json.loads(text))
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}; mend or delete it, and the other files stay") from None


def _plain(value: Json) -> str:
    if set(name := name_text(value, "a tag")) & set(",=*"):
        raise InputError(f"{name}: a tag's name can't have a comma, = or *")
    return name
