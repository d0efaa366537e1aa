"""What the user says about files that are ambiguous by themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    """Each field is the command-line flag of the same name; the defaults detect or refuse."""

    # Our name for a column, and the file's.
    columns: Mapping[str, str] = field(default_factory=dict)
    # Shell-style patterns.
    anchor_columns: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    positive_rssi: bool = False
    not_heard: float | None = None
    time_unit: str | None = None
    date_order: str | None = None
    length_unit: str | None = None
    # The longitude and latitude of the map's origin, where x and y are degrees.
    origin: tuple[float, float] | None = None
    dimensions: int | None = None
    encoding: str | None = None


DETECT = Layout()
