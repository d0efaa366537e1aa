"""Renews a site file in the background, from live readings."""

import threading
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Motion
from wsn_localization.core.failures import Failures, Log
from wsn_localization.core.inputs import Scan
from wsn_localization.core.stage import Status
from wsn_localization.fitting.renewal.record import require_renewable
from wsn_localization.fitting.renewal.renew import renew
from wsn_localization.fitting.renewal.report import describe_renewal
from wsn_localization.fitting.walks.walk import Walk
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.site_file import load_site, replace_site
from wsn_localization.pipeline.walks import UseLog


class Renewer:
    """The thread is not waited for at the exit, since a file is saved whole or not at all."""

    def __init__(self, path: Path, scans: int, log: Log) -> None:
        require_renewable(load_site(path))
        check_output(path)
        self._path, self._scans, self._log = path, scans, log
        self._use, self._failures = UseLog(scans), Failures(log)
        self._thread = threading.Thread()
        self._taken, self._declined, self._warning = 0, 0, ""

    def add(self, value: Scan | Motion) -> None:
        self._use.add(value)
        if self._use.is_full and not self._thread.is_alive():
            walks, self._use = self._use.walks(), UseLog(self._scans)
            work = self._failures.guarded(self._renew)
            self._thread = threading.Thread(target=work, args=[walks], name="renewal", daemon=True)
            self._thread.start()

    def status(self) -> Status:
        facts = {
            "scans gathered": str(self._use.scans),
            "renewals taken": str(self._taken),
            "renewals declined": str(self._declined),
        }
        return Status(self._failures.drops.copy(), [self._warning] * bool(self._warning), facts)

    def _renew(self, walks: list[Walk]) -> None:
        try:
            before = self._path.read_bytes()
            renewal = renew(load_site(self._path), walks)
            if self._path.read_bytes() != before:
                raise InputError("its file was replaced meanwhile")
            if renewal.is_taken:
                replace_site(self._path, renewal.site)
        except (InputError, OSError) as error:
            self._warning = f"the site was not renewed: {error}"
            return
        self._log(describe_renewal(renewal))
        self._warning = ""
        self._taken += renewal.is_taken
        self._declined += not renewal.is_taken
