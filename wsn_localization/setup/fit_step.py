"""Runs `wsn-loc fit` on the folder, in a process of its own, so that the page stays quick."""

import os
import re
import shlex
import subprocess
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.site_file import load_site
from wsn_localization.setup.accuracy import accuracy_of
from wsn_localization.setup.choices import Choices
from wsn_localization.setup.folder import Folder
from wsn_localization.setup.steps import Step
from wsn_localization.web.drawing.anchors import AnchorsDocument
from wsn_localization.web.drawing.rooms import RoomsDocument
from wsn_localization.web.page import Json, Page
from wsn_localization.web.plans import plans_json

# With this in its environment, a command prints a line for each bit of progress.
PROGRESS_LINES = {"WSN_PROGRESS": "lines"}
_PROGRESS = re.compile(r"(.*) \.\.\. (\d+)/(\d+)")


class FitPage(Page):
    """`news` has `doing` and `share` while the fit runs, and then `output` and, unless it failed,
    `accuracy`."""

    def __init__(self, folder: Folder) -> None:
        self.space, plans = folder.floor_plan()
        super().__init__([plan.png for plan in plans])
        self._description = {"use": "fit", "plans": plans_json(plans)}
        self.news: Json = {"doing": "starting", "share": 0.0}

    def describe(self) -> Json:
        return self._description

    def feed(self) -> Callable[[], Json]:
        sent = None

        def frame() -> Json:
            nonlocal sent
            before, sent = sent, self.news
            return {} if before is sent else {"fit": sent}

        return frame


class FitStep(Step):
    """It fits unless the folder's site was made by the same command from the same files.

    `program` is how to start `wsn-loc`.
    """

    def __init__(
        self, folder: Folder, choices: Choices, has_walk: bool, program: Sequence[str]
    ) -> None:
        self._folder, self._page = folder, FitPage(folder)
        super().__init__(self._page)
        inputs = _inputs(folder, choices, has_walk)
        words = [word for flag, path in inputs.items() for word in (flag, path.name) if word]
        words = ["fit", *words, "--profile", choices.profile, "-o", folder.site.name]
        self._command = f"$ wsn-loc {shlex.join(words)}"
        self._process = None
        if not self._is_current([*inputs.values(), *folder.walk.glob("*.csv")]):
            self._process = subprocess.Popen(
                [*program, *words],
                cwd=folder.path,
                env={**os.environ, **PROGRESS_LINES, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
        self._thread = threading.Thread(target=self._follow, name="fit", daemon=True)
        self._thread.start()

    @property
    def hindrance(self) -> str:
        """Why the site is not ready, or nothing."""
        news = self._page.news
        if "accuracy" in news:
            return ""
        return "Wait for the fit to end." if "doing" in news else "The fit has failed."

    def close(self) -> None:
        if self._process:
            self._process.terminate()
        self._thread.join()

    def _is_current(self, inputs: Sequence[Path]) -> bool:
        site, report = self._folder.site, self._folder.report
        if not (site.exists() and report.exists()):
            return False
        is_newer = all(path.stat().st_mtime_ns < site.stat().st_mtime_ns for path in inputs)
        return is_newer and _text_of(report).startswith(f"{self._command}\n")

    def _follow(self) -> None:
        folder, page = self._folder, self._page
        try:
            if self._process:
                output = self._output(self._process)
                if self._process.returncode:
                    page.news = {"output": output}
                    return
                with atomic_write(folder.report) as file:
                    file.write(output)
            accuracy = accuracy_of(load_site(folder.site), page.space)
            page.news = {"output": _text_of(folder.report), "accuracy": accuracy}
        except (InputError, OSError) as error:
            page.news = {"output": f"{self._command}\n{error}\n"}

    def _output(self, process: "subprocess.Popen[str]") -> str:
        lines = [f"{self._command}\n"]
        with process:
            for line in process.stdout or ():
                if match := _PROGRESS.fullmatch(line.strip()):
                    share = max(int(match[2]) / max(int(match[3]), 1), self._page.news["share"])
                    self._page.news = {"doing": match[1], "share": share}
                else:
                    lines.append(line)
        if process.returncode < 0:
            lines.append(f"The fit was ended by signal {-process.returncode}.\n")
        return "".join(lines)


def placed_anchors(folder: Folder) -> int:
    return sum(anchor["x"] is not None for anchor in AnchorsDocument(folder.anchors).content())


def _inputs(folder: Folder, choices: Choices, has_walk: bool) -> dict[str, Path]:
    """By their flags. A file whose rooms or anchors were all deleted is left out."""
    inputs = {
        "": folder.walk if has_walk else None,
        "--map": folder.map_file if choices.walls else None,
        "--zones": folder.zones if RoomsDocument(folder.zones).content() else None,
        "--anchors": folder.anchors if placed_anchors(folder) else None,
    }
    return {flag: path for flag, path in inputs.items() if path}


def _text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")
