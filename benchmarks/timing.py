"""Clocks for a call in this process, and for a whole command."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_ROUNDS = 5


def best_times(*works: Callable[[], Any], rounds: int = _ROUNDS) -> list[float]:
    """Each one's shortest run in seconds. They take turns, so all meet the same machine."""
    times = [[_time(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def _time(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


# The peak that the kernel reports for a child includes the process that forked it.
_MEASURED = """
import sys
from wsn_localization.cli.main import main
status = main(sys.argv[1:])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""


def command(*words: str | os.PathLike[str]) -> Usage:
    """Runs `wsn-loc` with these words, from the interpreter's start to its end."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _MEASURED, *words], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Usage(time.perf_counter() - start, int(done.stdout.split()[-1]) / 1000)
