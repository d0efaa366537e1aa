"""A node whose work is a loop of its own, beside the executor."""

import threading

from wsn_localization.nodes.runtime.base import BaseNode


class WorkerNode(BaseNode):
    """The process ends when `work` does, and fails if that raises. `work` watches `stopping`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._failure: Exception | None = None

    def work(self) -> None:
        raise NotImplementedError

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        # A program that the loop waits for may hang, and must not hold up the exit.
        self._thread.join(timeout=3.0)
        if self._failure:
            raise self._failure

    def _run(self) -> None:
        try:
            self.work()
        except Exception as error:
            self._failure = error
        self.stop()
