"""Leads through the steps. It is the page that is served, and the job that takes the readings."""

import secrets
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark
from wsn_localization.core.stage import Status
from wsn_localization.drivers.mqtt.readings import Reading
from wsn_localization.io.files.text import warn
from wsn_localization.io.runs import read_marks
from wsn_localization.io.simulated import is_simulated, note_simulated
from wsn_localization.io.tables.layout import Layout
from wsn_localization.settings.checked import checked_settings
from wsn_localization.setup.choices import STEPS, Choices, read_choices
from wsn_localization.setup.fit_step import FitStep, placed_anchors
from wsn_localization.setup.folder import Folder
from wsn_localization.setup.heard import Heard
from wsn_localization.setup.steps import LiveStep, RadiosPage, Step, WalkStep
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.web.drawing.draw import DrawPage
from wsn_localization.web.page import MAX_UPLOAD_BYTES, Conflict, Json, Page, member

_FEWEST_ANCHORS = 3
_PLAN_IN_USE = "The walk's marks lie on this plan. To change it, first start the walk again."


@dataclass(frozen=True)
class Surroundings:
    """`source` is broker, topics or simulation. `program` starts `wsn-loc`, and `run_flags` are
    those that `run` needs to hear the same source. `names_tags` says whether the page chooses and
    names the tags to follow. `simulated_map` is a plan that the page can offer."""

    source: str
    program: Sequence[str]
    run_flags: Sequence[str] = ()
    names_tags: bool = False
    simulated_map: FreeSpace | None = None
    notes: Sequence[str] = ()


class Session(Page):
    """Every browser sees the same step, so that a phone can take over from a laptop.

    `lock` is held to change the step or to use its files. Frames do without, and so never wait.
    """

    is_done = False

    def __init__(self, folder: Folder, surroundings: Surroundings) -> None:
        super().__init__([])
        self.folder, self._around = folder, surroundings
        self._is_simulated = surroundings.source == "simulation"
        if folder.walk.is_dir() and is_simulated(folder.walk) != self._is_simulated:
            kind = "real" if self._is_simulated else "simulated"
            raise InputError(f"{folder.walk}: is a {kind} walk, so name another folder")
        self.choices = read_choices(folder.choices)
        self._heard = Heard()
        self._notices: list[str] = []
        self._marks = self._stored_marks()
        self._anchors_placed = placed_anchors(folder)
        self._drawing = self._draw_page()
        self._step, self.view = Step(self._drawing), ""
        try:
            self._go(self.choices.step)
        except (InputError, OSError) as error:
            warn(f"beginning at the first step: {error}")
            self._go(STEPS[0])

    def process(self, values: Sequence[Reading]) -> Sequence[object]:
        self._heard.add(values)
        with self.lock:
            return self._step.process(values)

    def status(self) -> Status:
        with self.lock:
            return self._step.status()

    def report(self, problems: list[str]) -> None:
        with self.lock:
            self._notices = self._step.report(problems)

    def close(self) -> None:
        with self.lock:
            self._leave()

    def describe(self) -> Json:
        with self.lock:
            around, folder = self._around, self.folder
            setup = {
                **self._news(),
                "source": around.source,
                "namesTags": around.names_tags,
                "plan": "picture" if folder.is_picture else "map" if folder.map_file else None,
                "planIsFixed": self._plan_hindrance(),
                "offersPlan": around.simulated_map is not None,
                "uploadLimit": MAX_UPLOAD_BYTES,
                "command": self.run_command(),
                "notes": around.notes,
            }
            return {**self._step.page.describe(), "setup": setup}

    def feed(self) -> Callable[[], Json]:
        """A frame's `view` changes with the step, and a browser then loads the page anew."""
        view, step = self.view, self._step
        next_frame = step.page.feed()
        return lambda: {**(next_frame() if view == self.view else {}), "setup": self._news()}

    def actions(self) -> Mapping[str, Callable[[Json], Json]]:
        actions: dict[str, Callable[[Json], Json]] = {
            "step": lambda request: self._go(member(request, "step")),
            "choose": self._choose,
            "save": self._save,
            "mark": partial(self._on_the_walk, "mark"),
            "undo": partial(self._on_the_walk, "undo"),
            "new-walk": self._begin_again,
            "no-plan": lambda _: self._change_plan(self.folder.remove_plan),
        }
        if space := self._around.simulated_map:
            take = partial(self.folder.take_map, space)
            actions["simulated-plan"] = lambda _: self._change_plan(take)
        return {name: partial(self._locked, action) for name, action in actions.items()}

    def uploads(self) -> Mapping[str, Callable[[bytes], Json]]:
        def take(body: bytes) -> None:
            with self.lock:
                self._change_plan(partial(self.folder.take_upload, body))

        return {"plan": take}

    def run_command(self) -> str:
        words = ["wsn-loc", "run", str(self.folder.site), "--profile", self.choices.profile]
        if self._around.names_tags and self.choices.followed:
            words.append(f"--mqtt-allow={','.join(self.choices.allow_list())}")
        return shlex.join([*words, *self._around.run_flags])

    @property
    def walk_step(self) -> WalkStep | None:
        return step if isinstance(step := self._step, WalkStep) else None

    def _locked(self, action: Callable[[Json], Json], request: Json) -> Json:
        with self.lock:
            return action(request)

    def _news(self) -> Json:
        news = {
            "view": self.view,
            "choices": asdict(self.choices),
            "hindrances": self._hindrances(),
            "notices": self._notices,
        }
        if self.choices.step == "rooms":
            news["heard"] = [row["name"] for row in self._heard.anchors()]
        return news

    def _hindrances(self) -> dict[str, str]:
        """For each step, why it can't be entered now, or nothing."""
        folder, step = self.folder, self._step
        scale = "Set the plan's scale first." if folder.is_picture and not folder.map_file else ""
        carrier = "First pick what you will carry." if self.choices.carried is None else ""
        by_anchors = self._heard.has_ranges and self._anchors_placed >= _FEWEST_ANCHORS
        walk = "" if self._walked() or by_anchors else "First walk, and say where you are."
        site = "" if folder.site.exists() else "Fit the site first."
        if self._around.names_tags and not self.choices.followed and self.choices.carried != "":
            site = "First pick the tags to follow."
        return {
            "plan": "",
            "radios": scale,
            "rooms": scale,
            "walk": scale or carrier,
            "fit": scale or walk,
            "live": scale or (step.hindrance if isinstance(step, FitStep) else "") or site,
        }

    def _go(self, name: Json) -> None:
        choices = self.choices.changed({"step": name})
        if hindrance := self._hindrances()[name]:
            raise Conflict(hindrance)
        self._leave()
        try:
            step = self._new_step(choices)
        except (InputError, OSError):
            self._show(Step(self._drawing), replace(choices, step=STEPS[0]))
            raise
        self._show(step, choices)
        choices.save(self.folder.choices)

    def _leave(self) -> None:
        step, self._marks = self._step, self._walked()
        self._step = Step(step.page)
        step.close()

    def _show(self, step: Step, choices: Choices) -> None:
        self._step, self.choices, self.pictures = step, choices, step.page.pictures
        self.view = secrets.token_hex(8)

    def _new_step(self, choices: Choices) -> Step:
        folder = self.folder
        if choices.step == "radios":
            return Step(RadiosPage(self._heard, self._picked))
        if choices.step == "walk":
            if self._is_simulated:
                folder.walk.mkdir(exist_ok=True)
                note_simulated(folder.walk)
            return WalkStep(folder, choices.carried or "")
        if choices.step == "fit":
            return FitStep(folder, choices, bool(self._marks), self._around.program)
        if choices.step == "live":
            return LiveStep(folder, checked_settings(choices.profile, {}))
        return Step(self._drawing)

    def _picked(self) -> list[str]:
        return [*self.choices.followed, self.choices.carried or ""]

    def _choose(self, request: Json) -> Json:
        if isinstance(request, dict) and "step" in request:
            raise InputError("a step is entered, not chosen")
        before, choices = self.choices, self.choices.changed(request)
        if choices.carried != before.carried and "profile" not in request:
            choices = replace(choices, profile=self._heard.likely_profile(choices.carried or ""))
        choices.save(self.folder.choices)
        self.choices = choices
        if choices != before and choices.step in ("walk", "fit", "live"):  # they were made by them
            self._go("radios" if self._hindrances()[choices.step] else choices.step)
        return self._news()

    def _save(self, request: Json) -> Json:
        """In any step, since another browser may have moved on while this one was drawing."""
        if isinstance(request, dict) and "scale0" in request and self._plan_hindrance():
            raise InputError(_PLAN_IN_USE)
        saved = self._drawing.save(request)
        self._anchors_placed = placed_anchors(self.folder)
        return saved

    def _on_the_walk(self, action: str, request: Json) -> Json:
        if not self.walk_step:
            raise Conflict("the walk is not being recorded")
        return self.walk_step.page.actions()[action](request)

    def _begin_again(self, _: Json) -> None:
        self._go(STEPS[0])
        self.folder.set_aside(self.folder.walk)
        self._marks = []
        self._go("walk")

    def _change_plan(self, change: Callable[[], None]) -> None:
        if hindrance := self._plan_hindrance():
            raise Conflict(hindrance)
        change()
        # A drawing's lettering and door swings would be walls too.
        self.choices = replace(self.choices, walls=not self.folder.is_picture)
        self._drawing = self._draw_page()
        self._go(STEPS[0])

    def _plan_hindrance(self) -> str:
        is_used = self.folder.map_file and any(m.position is not None for m in self._walked())
        return _PLAN_IN_USE if is_used else ""

    def _draw_page(self) -> DrawPage:
        folder = self.folder
        plan = folder.picture if folder.is_picture else folder.map_file
        return DrawPage([(None, plan)] if plan else [], folder.zones, folder.anchors)

    def _walked(self) -> list[Mark]:
        return step.walk.marks if (step := self.walk_step) else self._marks

    def _stored_marks(self) -> list[Mark]:
        path = self.folder.walk
        if not (path / "marks.csv").exists():
            return []
        return list(read_marks(path, Layout(length_unit="m", time_unit="s")))
