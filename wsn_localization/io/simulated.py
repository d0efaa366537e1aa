"""The note in a run folder or a bag which says that the simulator made it."""

from pathlib import Path

from wsn_localization.io.files.atomic import atomic_write

_NOTE = "SIMULATED"


def note_simulated(folder: Path) -> None:
    with atomic_write(folder / _NOTE) as file:
        file.write("The simulator of wsn_localization made the data in this folder.\n")


def is_simulated(path: Path) -> bool:
    """For a folder, or for a file in it."""
    return ((path if path.is_dir() else path.parent) / _NOTE).is_file()
