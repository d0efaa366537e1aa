"""How a live program goes on after a bad message, and tells its user what is wrong."""

import struct
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status

UNREADABLE = "unreadable message"
# A cause of drops stays among the problems for this many seconds after its last drop.
_RECENT = 10.0
Log = Callable[[str], object]
_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")


def tell(text: str) -> None:
    """The log of a program that has no ROS."""
    print(text, file=sys.stderr, flush=True)


class Failures:
    """Counts failures in `drops`, by cause. A fault of our own is also logged, once."""

    def __init__(self, log: Log = tell) -> None:
        self.drops: Counter[str] = Counter()
        self._log = log

    def guarded(
        self, callback: Callable[[_Argument], _Result]
    ) -> Callable[[_Argument], _Result | None]:
        """The callback, made to count a failure as a drop and give None."""

        def call(argument: _Argument) -> _Result | None:
            try:
                return callback(argument)
            except Exception as error:
                self.count(error)
                return None

        return call

    def count(self, error: Exception) -> None:
        if isinstance(error, InputError):
            cause = str(error)
        elif isinstance(error, struct.error):
            cause = UNREADABLE
        elif (cause := f"internal error: {type(error).__name__}") not in self.drops:
            self._log("".join(traceback.format_exception(error)))
        self.drops[cause] += 1


class Problems:
    """Follows one status over time, and logs each problem when it first appears."""

    def __init__(self, log: Log = tell) -> None:
        self._log = log
        self._drops: Counter[str] = Counter()
        self._last_drop: dict[str, float] = {}
        self._logged: set[str] = set()

    def update(self, status: Status) -> list[str]:
        """The errors and warnings, and the causes for which something was dropped of late."""
        now = time.monotonic()
        self._last_drop.update(dict.fromkeys(status.drops - self._drops, now))
        self._drops = status.drops.copy()
        recent = [cause for cause, at in self._last_drop.items() if now - at < _RECENT]
        problems = [*status.errors, *status.warnings, *(f"dropping: {cause}" for cause in recent)]
        # A warning whose figures change is still the same warning.
        kinds = {"".join(c for c in problem if not c.isdigit()): problem for problem in problems}
        for kind in kinds.keys() - self._logged:
            self._log(kinds[kind])
        self._logged = set(kinds)
        return problems
