"""Hands a running stage the renewals of its site file."""

import threading
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.stage import Status, site_swap
from wsn_localization.io.site_file import load_site
from wsn_localization.site.site import Site

_PERIOD = 0.5


class SiteWatch:
    """A thread of its own loads the file and builds the models. It holds `lock`, which keeps the
    stage from its input, only to put them in place."""

    def __init__(
        self, path: Path, site: Site, stage: object, lock: AbstractContextManager[object]
    ) -> None:
        self._path, self._surveyed, self._stage, self._lock = (
            path,
            site.survey.positions,
            stage,
            lock,
        )
        self._seen: tuple[int, int] | None = self._version()
        self._swaps, self._warning = 0, ""

    def start(self, stopping: threading.Event) -> None:
        threading.Thread(target=self._watch, args=[stopping], name="site", daemon=True).start()

    def status(self) -> Status:
        facts = {"sites swapped in": str(self._swaps)}
        return Status(warnings=[self._warning] * bool(self._warning), facts=facts)

    def look(self) -> None:
        if (version := self._version()) in (self._seen, None):
            return
        self._seen = version
        try:
            site = load_site(self._path)
            # Tracks, walls and rooms carry over, so another survey takes a restart.
            if not np.array_equal(np.asarray(site.survey.positions), np.asarray(self._surveyed)):
                raise InputError("it has another survey, so restart to use it")
            swap = site_swap(self._stage, site)
        except Exception as error:  # whatever the file holds, the next one may be sound
            self._warning = f"the new site file is not in use: {error}"
            return
        if swap:
            with self._lock:
                swap()
            self._swaps += 1
        self._warning = ""

    def _watch(self, stopping: threading.Event) -> None:
        while not stopping.wait(_PERIOD):
            self.look()

    def _version(self) -> tuple[int, int] | None:
        try:
            found = self._path.stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns
