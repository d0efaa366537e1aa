"""What each step shows, and what it does with the readings."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from math import inf

from wsn_localization.core.inputs import Mark
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters
from wsn_localization.drivers.mqtt.readings import Reading
from wsn_localization.io.site_file import load_site
from wsn_localization.io.zones import read_zones
from wsn_localization.setup.folder import Folder
from wsn_localization.setup.heard import Heard
from wsn_localization.standalone.tracker import Tracker
from wsn_localization.surveying.surveyor import SurveyOptions
from wsn_localization.surveying.walk import Walk
from wsn_localization.surveying.walk_log import WalkLog
from wsn_localization.surveying.walk_surveyor import WalkSurveyor
from wsn_localization.web.drawing.rooms import RoomsDocument
from wsn_localization.web.page import Json, Page
from wsn_localization.web.survey import SurveyPage
from wsn_localization.web.watch import WatchPage


class Step:
    """By itself, a step that only shows a page."""

    def __init__(self, page: Page) -> None:
        self.page = page

    def process(self, values: Sequence[Reading]) -> Sequence[object]:
        return ()

    def status(self) -> Status:
        return Status()

    def report(self, problems: list[str]) -> list[str]:
        """Gives those of the problems that its page does not show, and that the user should see."""
        return [problem for problem in problems if not problem.startswith("dropping")]

    def close(self) -> None:
        """The user has left it."""


class RadiosPage(Page):
    def __init__(self, heard: Heard, picked: Callable[[], list[str]]) -> None:
        super().__init__([])
        self._heard, self._picked = heard, picked

    def describe(self) -> Json:
        return {"use": "radios", "plans": []}

    def feed(self) -> Callable[[], Json]:
        return lambda: {"tags": self._heard.tags(self._picked()), "anchors": self._heard.anchors()}


class WalkStep(Step):
    """Each visit continues the folder's one walk."""

    def __init__(self, folder: Folder, target: str) -> None:
        space, plans = folder.floor_plan()
        has_rooms = space and RoomsDocument(folder.zones).content()
        zones = read_zones(folder.zones) if has_rooms else ()
        with ExitStack() as stack:
            log = stack.enter_context(closing(WalkLog(folder.walk)))
            self.walk = walk = Walk(log, {None: space} if space else {}, None)
            super().__init__(SurveyPage(walk, folder.walk, plans, zones))
            self._opened = stack.pop_all()
        self._surveyor = WalkSurveyor(walk, SurveyOptions("marks", "", target, 0, inf))
        self._failure = ""

    def process(self, values: Sequence[Reading]) -> Sequence[object]:
        surveyor, target = self._surveyor, self._surveyor.options.target
        surveyor.process(v for v in values if isinstance(v, Mark) or v.target == target)
        if surveyor.is_done:  # only the disk ends a walk that has no limits
            self._stop()
        return ()

    def status(self) -> Status:
        return self._surveyor.status().merged(Status(errors=[self._failure] * bool(self._failure)))

    def close(self) -> None:
        with self.walk.lock, self._opened:
            self._stop()

    def _stop(self) -> None:
        try:
            self._surveyor.close()
        except OSError as error:
            self._failure = f"{error.filename}: {error.strerror}"


class LiveStep(Step):
    def __init__(self, folder: Folder, settings: Settings) -> None:
        site = load_site(folder.site)
        page = WatchPage(site, TargetParameters.from_settings(settings), folder.floor_plan()[1])
        super().__init__(page)
        self._tracker = Tracker(site, settings, page)

    def process(self, values: Sequence[Reading]) -> Sequence[object]:
        return self._tracker.process(values)

    def status(self) -> Status:
        return self._tracker.status()

    def report(self, problems: list[str]) -> list[str]:
        self._tracker.report(problems)
        return []
