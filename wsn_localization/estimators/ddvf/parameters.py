"""Parameters of the variational filter."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class VariationalParameters(Parameters):
    prefix: ClassVar[str] = "variational"
    model: str = parameter(
        "links",
        "Learn the likelihood from RSSI between anchors, or take the site's radio map as known.",
        choices=("links", "map"),
    )
    active_sensors: int = parameter(10, "Anchors used at each step.", minimum=3, maximum=100)
    diffusion: float = parameter(
        2.0, "Variance that the mean position gains on each axis, in m² a second.", minimum=1e-6
    )
    wishart_degrees: float = parameter(
        1.0,
        "Degrees of freedom of the precision; fewer follow jumps sooner.",
        minimum=1.0,
        unit="1",
    )
    wishart_scale: float = parameter(10.0, "Scale of the precision, in 1/m².", minimum=1e-6)
    error_memory: float = parameter(
        2.0, "Seconds that an RSSI error lasts; 0 takes scans as independent.", minimum=0.0
    )
    leads_for: str = parameter("*", "Shell pattern of the anchors that this node leads for.")
    leader_timeout: float = parameter(
        5.0, "Seconds without a handover after which the strongest anchor leads.", minimum=0.0
    )
