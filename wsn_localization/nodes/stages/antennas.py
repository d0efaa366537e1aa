"""Tells the fusion stage where the robot's antennas sit."""

from collections.abc import Callable

from wsn_localization.core.estimates import Fix
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.stage import Stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.nodes.runtime.topics import Topic
from wsn_localization.nodes.runtime.transform_listener import TransformListener

_NAMES: dict[type, str] = {Fix: "rssi", Ranges: "ranges"}


def noting_frame(topic: Topic, note: Callable[[str], None]) -> Callable[[Message], Stamped]:
    """Decodes a radio's messages, and tells of each change in the frame of the robot's own."""
    decode: Callable[[Message], Stamped] = topic.decode
    frame = ""

    def read(message: Message) -> Stamped:
        nonlocal frame
        if not message.target and message.header.frame_id != frame:
            frame = message.header.frame_id
            note(frame)
        return decode(message)

    return read


class Antennas:
    """Looks the frame of each kind of measurement up in /tf_static."""

    def __init__(
        self,
        listener: TransformListener,
        base_frame: str,
        set_antenna: Callable[[type, tuple[float, float]], None],
    ) -> None:
        self._tree, self._base_frame, self._set_antenna = listener.tree, base_frame, set_antenna
        self._frames: dict[type, str] = {}
        self.facts: dict[str, str] = {}
        listener.on_static.append(self._look_up)

    def note(self, kind: type, frame: str) -> None:
        self._frames[kind] = frame or self._base_frame
        self._look_up()

    def _look_up(self) -> None:
        facts, base = {}, self._base_frame
        for kind, frame in self._frames.items():
            offset = self._tree.offset(base, frame)
            self._set_antenna(kind, offset or (0.0, 0.0))
            facts[f"antenna of {_NAMES[kind]}"] = (
                f"{offset[0]:.2f} m ahead of {base} and {offset[1]:.2f} m to its left"
                if offset
                else f"no static transform from {base} to {frame!r}"
            )
        self.facts = facts
