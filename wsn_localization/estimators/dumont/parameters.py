"""Parameters of the grid filter and of the map learner."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class GridParameters(Parameters):
    prefix: ClassVar[str] = "grid"
    estimate: str = parameter(
        "mean", "The belief's mean, or its most probable cell.", choices=("mean", "map")
    )
    cell_size: float = parameter(
        0.4, "Side of a cell in metres, where max_cells allows it.", minimum=0.01
    )
    max_cells: int = parameter(
        5000, "Cells grow until about this many cover the site.", minimum=4, maximum=1_000_000
    )
    diffusion: float = parameter(
        0.6, "Variance that the position gains on each axis, in m² a second.", minimum=1e-6
    )
    jump_rate: float = parameter(
        1e-4, "Chance each second that the target was carried elsewhere.", minimum=1e-12, unit="1/s"
    )
    error_memory: float = parameter(
        0.5, "Seconds that an RSSI error lasts; 0 takes scans as independent.", minimum=0.0
    )
    degrees_of_freedom: float = parameter(
        6.0,
        "Degrees of freedom of the noise: few forgive outliers, and many make it Gaussian.",
        unit="1",
        minimum=1.0,
        maximum=1e4,
    )
    independent_readings: float = parameter(
        12.0,
        "A longer scan counts as this many readings, as they share errors.",
        minimum=1.0,
        unit="readings",
    )
    covariance_scale: float = parameter(
        1.0,
        "Factor that widens the belief's covariance, for the errors of the map itself.",
        minimum=0.01,
    )


@dataclass(frozen=True)
class LearnParameters(Parameters):
    prefix: ClassVar[str] = "learn"
    block: int = parameter(500, "Scans in a block of the online EM.", minimum=10, maximum=100_000)
    first_block: int = parameter(
        3000, "Scans in the first block, which is iterated.", minimum=10, maximum=100_000
    )
    first_iterations: int = parameter(20, "EM iterations on the first block.", minimum=1)
    error_memory: float = parameter(
        1.0,
        "Seconds that an RSSI error lasts while learning; it replaces grid.error_memory.",
        minimum=0.0,
    )
    stabilise_every: int = parameter(
        1, "Blocks between substitutions of the averaged map; 0 never does.", minimum=0
    )
    memory: float = parameter(
        2000.0,
        "New scans near a place that fade older ones to 37%; 0 keeps all.",
        minimum=0.0,
        unit="scans",
    )
    field_deviation: float = parameter(
        2.0, "Standard deviation in dB of the map about its prior.", minimum=0.0
    )
    field_length: float = parameter(
        3.0, "Metres over which the map's departure from its prior is correlated.", minimum=0.01
    )
    fading: float = parameter(
        2.0, "Standard deviation in dB of the error that stays while the target does.", minimum=0.0
    )
    save_period: float = parameter(
        60.0, "Seconds between the live node's saves, when it has learned more.", minimum=0.1
    )
