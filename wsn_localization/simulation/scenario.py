"""A simulated place, what moves in it, and its sensors. Change one with `dataclasses.replace`."""

from dataclasses import dataclass, field
from typing import ClassVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import MAX_TARGETS
from wsn_localization.core.parameters import Parameters, Settings, parameter
from wsn_localization.simulation.driving import Body
from wsn_localization.simulation.floor_plan import FloorPlan, Points
from wsn_localization.simulation.imu import Imu
from wsn_localization.simulation.magnetometer import Magnetometer
from wsn_localization.simulation.odometry import Odometry
from wsn_localization.simulation.paths import Waves
from wsn_localization.simulation.radio import BinarySensors, Radio
from wsn_localization.simulation.ranging import Ranging
from wsn_localization.simulation.route import Route


@dataclass(frozen=True)
class SurveyPlan(Parameters):
    prefix: ClassVar[str] = "survey"
    spacing: float = parameter(1.0, "Metres between the points of the grid.", minimum=0.01)
    repeats: int = parameter(1, "Scans at each point.", minimum=1)


@dataclass(frozen=True)
class WalkPlan(Parameters):
    """Surveying walks, which begin at evenly spaced moments along their path."""

    prefix: ClassVar[str] = "walks"
    count: int = parameter(6, "Number of walks.", minimum=1, maximum=10_000)
    duration: float = parameter(60.0, "Seconds that each walk lasts.", minimum=0.001)
    marks: int = parameter(
        4, "Marks on each walk, evenly spaced from its start to its end.", minimum=0, maximum=10_000
    )
    mark_noise: float = parameter(0.0, "Error of a mark's position, in metres.", minimum=0.0)


@dataclass(frozen=True)
class Run(Parameters):
    prefix: ClassVar[str] = "run"
    duration: float = parameter(100.0, "Seconds that the run lasts.", minimum=0.0)
    number: int = parameter(0, "Another number gives new noise in the same place.", minimum=0)
    truth_rate: float = parameter(10.0, "True poses a second.", minimum=0.001, maximum=1000.0)
    tags: int = parameter(
        0,
        "Number of tags, each with its own start and pace, that take the robot's place.",
        minimum=0,
        maximum=MAX_TARGETS,
    )
    jump_at: float = parameter(0.0, "When the target is carried off, in seconds.", minimum=0.0)
    jump_ahead: float = parameter(
        0.0, "Seconds along its path at which it is put down. No motion sensor feels the jump."
    )


@dataclass(frozen=True)
class Localizer:
    """How the scenario is meant to be localized. The simulator itself does not read this."""

    profile: str = "robot"
    method: str = "auto"
    known_start: bool = False
    settings: Settings = field(default_factory=dict)


@dataclass(frozen=True)
class Scenario:
    """A sensor that is None is absent. Anchors are named a0, a1 and so on.

    Anchors may have heights even where the plan is flat. The path then lies at height 0.
    """

    plan: FloorPlan
    anchors: Points
    path: Waves | Route
    seed: int = 0
    run: Run = field(default_factory=Run)
    radio: Radio = field(default_factory=Radio)
    survey: SurveyPlan | None = None
    imu: Imu | None = None
    odometry: Odometry | None = None
    binary: BinarySensors | None = None
    localizer: Localizer = field(default_factory=Localizer)
    ranges: Ranging | None = None
    mag: Magnetometer | None = None
    walks: WalkPlan | None = None
    walk_route: Route | None = None  # the walks follow `path` if this is None
    robot: Body = field(default_factory=Body)

    def __post_init__(self) -> None:
        if type(self.seed) is not int or self.seed < 0:
            raise InputError(f"seed must be a whole number of 0 or more, not {self.seed!r}")
        if not self.anchors:
            raise InputError("a scenario needs at least one anchor")
        dimensions = len(self.plan.size)
        starts = [self.path.start, (self.walk_route or self.path).start]
        flat_anchors = any(len(anchor) < dimensions for anchor in self.anchors)
        if flat_anchors or any(len(start) != dimensions for start in starts):
            raise InputError(f"anchors and path need {dimensions} coordinates, as size has")
        if len(set(map(len, self.anchors))) > 1:
            raise InputError("give a height for every anchor, or for none")
