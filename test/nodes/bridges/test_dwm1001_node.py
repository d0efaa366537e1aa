"""The DWM1001 node over DDS, with a model of the module's shell on a pseudo-terminal."""

import os
import select
import threading
import tty

import pytest

from wsn_localization.nodes.runtime import topics

pytest.importorskip("serial", reason="needs pyserial: pip install pyserial")


class Module:
    """Two returns open its shell, and `lec` then turns its stream on or off."""

    def __init__(self, link, distance, streaming=False):
        self._own, self._other = os.openpty()
        tty.setraw(self._other)
        os.set_blocking(self._own, False)
        self._link, self._distance = link, distance
        self._has_shell = self._streaming = streaming
        self.commands = []
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._link.symlink_to(os.ttyname(self._other))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._unplugged.set()
        self._thread.join()
        self._link.unlink()
        os.close(self._own)
        os.close(self._other)

    def say(self, text):
        if select.select([], [self._own], [], 0)[1]:
            os.write(self._own, text.encode())

    def _run(self):
        typed = b""
        while not self._unplugged.wait(0.05):
            if select.select([self._own], [], [], 0)[0]:
                typed += os.read(self._own, 100)
            if not self._has_shell and typed.endswith(b"\r\r"):
                self._has_shell, typed = True, b""
                self.say("\r\n Help      :  ? or help\r\n\r\ndwm> ")
            while self._has_shell and b"\r" in typed:
                command, _, typed = typed.partition(b"\r")
                self.commands.append(command)
                self._streaming ^= command == b"lec"
                self.say(f"{command.decode()}\r\ndwm> ")
            if self._streaming:
                self.say(f"DIST,2,AN0,1A2B,0.00,0.00,2.00,{self._distance:.2f},")
                self.say("AN1,C0DE,6.00,0.00,2.00,4.24\r\n")


def test_a_module_is_started_unplugged_and_found_again(live, tmp_path):
    port, ranges = tmp_path / "ttyACM0", live.collect(topics.RANGES)
    node = live.start("dwm1001", {"dwm1001.port": str(port), "dwm1001.target": "cart"})

    def says(text):
        return lambda: text in getattr(live.reports.get("dwm1001"), "message", "")

    live.until(says("can't be read"), "a report of the missing port")
    with Module(port, 2.5) as module:
        first = live.until(lambda: ranges, "ranges")[0]
        assert (first.target, first.anchors) == ("cart", ("1A2B", "C0DE"))
        assert first.ranges == pytest.approx([2.5, 4.24])
        module.say("DIST,2,AN0,1A\xff\r\n")
        live.until(says("garbled line"), "a count of the garbled line")
        assert live.facts("dwm1001")["anchor C0DE (m)"] == "6, 0, 2"
        assert module.commands == [b"lec"]
    live.until(says("can't be read"), "a report of the unplugged port")
    with Module(port, 7.0, streaming=True) as module:
        live.until(lambda: sum(r.ranges[0] == 7 for r in ranges) > 40, "ranges after plugging in")
        assert module.commands == []  # which would have stopped the stream
        assert live.stop(node) == 0
