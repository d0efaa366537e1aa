"""Runs one node until it stops itself, or SIGINT or SIGTERM arrives."""

import signal
import sys
from collections.abc import Callable, Sequence

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from wsn_localization.core.errors import InputError
from wsn_localization.nodes.runtime.base import BaseNode

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def spin(create: Callable[[], BaseNode], arguments: Sequence[str] | None = None) -> None:
    """`arguments` is a command line that may hold --ros-args; None means the process's own."""
    # rclpy's own handlers shut the context down under a running callback. These only take note,
    # so a second signal during shutdown is harmless too.
    signalled: list[int] = []
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda number, _: signalled.append(number))
    rclpy.init(
        args=None if arguments is None else list(arguments),
        signal_handler_options=SignalHandlerOptions.NO,
    )
    try:
        node = create()
        executor = _executor(node)
        executor.add_node(node)
        try:
            node.start()
            while not signalled and not node.stopping.is_set():
                executor.spin_once(timeout_sec=0.25)
        finally:
            node.stopping.set()
            node.close()
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def run_node(create: Callable[[], BaseNode], arguments: Sequence[str] | None = None) -> int:
    """`spin` as a whole program: its exit status, which is 2 after bad input."""
    try:
        spin(create, arguments)
    except (InputError, OSError) as error:
        print(f"wsn_localization: {error}", file=sys.stderr)
        return 2
    finally:
        # While it shuts down, Python would restore the default handlers, which kill the process.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _executor(node: BaseNode) -> Executor:
    if not node.uses_callback_groups:
        try:
            from rclpy.experimental.events_executor import EventsExecutor
        except ImportError:  # Humble has none
            return SingleThreadedExecutor()
        return EventsExecutor()
    return SingleThreadedExecutor()
