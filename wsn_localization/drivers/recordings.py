"""A recording in any form that we read: a run folder, a rosbag2 or a phone's log."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from wsn_localization.core.inputs import Input, Mark
from wsn_localization.drivers.phones import logs
from wsn_localization.io import runs
from wsn_localization.io.tables.layout import DETECT, Layout


def read_recording(
    path: str | Path,
    layout: Layout = DETECT,
    remap: Mapping[str, str] | None = None,
    dimensions: int = 2,
) -> Iterator[Input]:
    """The inputs in time order, without the marks. `remap` and `dimensions` matter to a bag."""
    if app := logs.app_of(Path(path)):
        return logs.read_inputs(Path(path), app)
    return runs.read_run(path, layout, remap, dimensions)


def read_marks(
    path: str | Path, layout: Layout = DETECT, remap: Mapping[str, str] | None = None
) -> list[Mark]:
    """Where the walker said that they were, in time order. It is empty if they never did."""
    if app := logs.app_of(Path(path)):
        return logs.read_marks(Path(path), app, layout)
    return runs.read_marks(path, layout, remap)


def is_phone_log(path: str | Path) -> bool:
    return logs.app_of(Path(path)) is not None
