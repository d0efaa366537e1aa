"""What a node must remember when it dies and is started again."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.io.files.atomic import atomic_write


@dataclass(frozen=True)
class RespawnParameters(Parameters):
    state_file: str = parameter(
        "",
        "A file by which the node can tell that it has been started again. `wsn-loc run` and the "
        "launch files give each node a new one.",
    )


class Memory:
    """A few named texts in the node's state file. Without a file, nothing is remembered."""

    def __init__(self, parameters: RespawnParameters) -> None:
        self._path = Path(parameters.state_file) if parameters.state_file else None
        self.earlier: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self.earlier = dict(json.loads(self._path.read_bytes())) if self._path else {}
        self._notes = dict(self.earlier)

    def note(self, name: str, text: str) -> None:
        self._notes[name] = text
        if self._path:
            # A full disk must not stop the robot from being located.
            with suppress(OSError), atomic_write(self._path) as file:
                json.dump(self._notes, file)
