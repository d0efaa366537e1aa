"""Runs a graph's nodes, one process each, without ROS's launch package."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import wsn_localization
from wsn_localization.nodes.bringup.graph import GraphNode, write_parameter_file

RESPAWN_DELAY = 1.0
BAD_INPUT = 2
_GRACE = 15.0
# A node that fails so many times in a row, each within so many seconds, will never come up.
_MOST_FALSE_STARTS, _START_UP = 5, 20.0
_PR_SET_PDEATHSIG = 1
# Not `python -m`: in a checkout that finds the sources, and they may have no generated messages.
# An exception that ends the node is also noted in a file, for the supervisor to name.
_BOOT = """
import os, sys
sys.path[0] = sys.argv.pop(1)
try:
    from wsn_localization.{}.main import main
    sys.exit(main())
except Exception as error:
    with open(os.environ.get("WSN_CAUSE_FILE", os.devnull), "w", errors="replace") as file:
        print(type(error).__name__, error, sep=": ", file=file)
    raise
"""


def node_command(node: GraphNode, folder: Path, ros_arguments: Sequence[str] = ()) -> list[str]:
    """The command line of one node, whose parameter file is written into `folder`."""
    root = str(Path(wsn_localization.__file__).parents[1])
    options = (
        "--ros-args",
        "--params-file",
        str(write_parameter_file(node, folder)),
        *ros_arguments,
    )
    if node.ros_name != node.name:
        options += ("-r", f"__node:={node.ros_name}")
    boot = _BOOT.format("cli" if node.command else "nodes")
    return [sys.executable, "-c", boot, root, *(node.command or [node.name]), *options]


class Supervisor:
    """As a context manager it starts the nodes, and stops them again on the way out."""

    def __init__(self, nodes: Sequence[GraphNode], ros_arguments: Sequence[str] = ()) -> None:
        self._nodes, self._ros_arguments = list(nodes), ros_arguments
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._respawn_at: dict[int, float] = {}
        self._spawned_at: dict[int, float] = {}
        self._false_starts: Counter[int] = Counter()

    def __enter__(self) -> "Supervisor":
        self._folder = tempfile.TemporaryDirectory(prefix="wsn-loc-")
        folder = Path(self._folder.name)
        self._commands = [node_command(node, folder, self._ros_arguments) for node in self._nodes]
        for index in range(len(self._nodes)):
            self._spawn(index)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.send_signal(signal.SIGINT)
        deadline = time.monotonic() + _GRACE
        for process in self._processes.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._folder.cleanup()

    def poll(self) -> int | None:
        """Starts dead nodes again. Gives an exit status once the graph can't or needn't go on."""
        for index, node in enumerate(self._nodes):
            status = self._processes[index].poll()
            if status is None:
                continue
            if node.essential or status == BAD_INPUT:
                return status if status >= 0 else 1
            if index not in self._respawn_at:
                is_early = status and time.monotonic() - self._spawned_at[index] < _START_UP
                self._false_starts[index] = self._false_starts[index] + 1 if is_early else 0
                if self._false_starts[index] >= _MOST_FALSE_STARTS:
                    cause = self._cause(index, status)
                    print(f"{node.name} keeps dying at its start: {cause}", file=sys.stderr)
                    return 1
                self._respawn_at[index] = time.monotonic() + RESPAWN_DELAY
            elif time.monotonic() >= self._respawn_at[index]:
                del self._respawn_at[index]
                print(f"{node.name} ended with status {status}; starting it again", file=sys.stderr)
                self._spawn(index)
        return None

    def _cause_file(self, index: int) -> Path:
        return Path(self._folder.name, f"{index}.cause")

    def _cause(self, index: int, status: int) -> str:
        if status < 0:
            return f"signal {-status} ({signal.strsignal(-status)})"
        noted = self._cause_file(index).read_text(errors="replace")
        return " ".join(noted.split()) or f"exit status {status}"

    def _spawn(self, index: int) -> None:
        self._spawned_at[index] = time.monotonic()
        self._cause_file(index).write_text("")
        # Nodes log to standard error. Standard output is left to the caller.
        self._processes[index] = subprocess.Popen(
            self._commands[index],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env={**os.environ, "WSN_CAUSE_FILE": str(self._cause_file(index))},
            preexec_fn=end_with_parent,
        )


def supervise(nodes: Sequence[GraphNode], ros_arguments: Sequence[str] = ()) -> int:
    """Runs the graph until SIGINT or SIGTERM, which give status 0, or until it ends."""
    signalled: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signalled.append(number))
    with Supervisor(nodes, ros_arguments) as supervisor:
        while not signalled:
            if (status := supervisor.poll()) is not None:
                return status
            time.sleep(0.1)
    return 0


_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent() -> None:
    """For a child process: a supervisor that is killed outright leaves no orphans."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)
