"""`wsn-loc` as a process that can't import ROS, whether or not it is installed."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import wsn_localization
from wsn_localization.nodes.bringup.supervisor import end_with_parent

_BOOT = f"""
import sys
sys.path[0], sys.modules["rclpy"] = {str(Path(wsn_localization.__file__).parents[1])!r}, None
from wsn_localization.cli.main import main
sys.exit(main())
"""
_TIMEOUT = 120.0


class Command:
    """As a context manager, it is killed on the way out."""

    def __init__(self, folder, line):
        self._log = folder / f"{time.monotonic_ns()}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *line.split()],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                preexec_fn=end_with_parent,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    @property
    def output(self):
        return self._log.read_text()

    def until(self, condition, pause=0.05):
        deadline = time.monotonic() + _TIMEOUT
        while True:
            has_ended = self.process.poll() is not None
            if value := condition():
                return value
            assert not has_ended and time.monotonic() < deadline, self.output
            time.sleep(pause)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.output))

    def type(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def finish(self):
        """All that it printed, once it has ended well."""
        assert self.process.wait(_TIMEOUT) == 0, self.output
        assert "Traceback" not in self.output
        return self.output

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.finish()


def wait_for(condition):
    deadline = time.monotonic() + _TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
