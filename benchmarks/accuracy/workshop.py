"""Finds the recordings, and keeps what is slow to make: simulations and fitted sites."""

import hashlib
import io
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import wsn_localization as wsn
from wsn_localization.cli.main import main

_PREMISES = {"anchors": "anchors.csv", "zones": "zones.geojson", "map_yaml": "map.yaml"}


def command(*words: object) -> None:
    """Runs `wsn-loc` in this process, quietly."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        status = main([str(word) for word in words])
    if status:
        raise RuntimeError(complaints.getvalue().strip())


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:10]


@cache
def _source_digest(*folders: str) -> str:
    package = Path(wsn.__file__).parent
    return digest(path for folder in folders for path in (package / folder).rglob("*.py"))


def premises(folder: Path, *without: str) -> dict[str, Path]:
    """The arguments of `fit` for the anchors, the rooms and the map that a folder has."""
    found = {name: folder / file for name, file in _PREMISES.items() if name not in without}
    return {name: path for name, path in found.items() if path.exists()}


@dataclass(frozen=True)
class Workshop:
    """A site in `cache` is fitted again when the source that fits it has changed, unless
    `keep_sites` is set."""

    recordings: Path
    cache: Path
    keep_sites: bool = False

    def site(self, name: str, fit: Callable[[], wsn.Site]) -> Path:
        """The file of the site that `fit` makes. The name must tell it from every other."""
        folder = self.cache / "sites" / name
        source = _source_digest("fitting", "site", "models", "inertial")
        path = folder / f"{source}.npz"
        if self.keep_sites and not path.exists():
            path = max(folder.glob("[!.]*.npz"), key=os.path.getmtime, default=path)
        if not path.exists():
            folder.mkdir(parents=True, exist_ok=True)
            wsn.save_site(path, fit())
        return path

    def surveyed(self, folder: Path, *without: str) -> Path:
        """The site of a folder's survey and premises, or of its anchors if it has no survey."""
        survey, name = sorted(folder.glob("survey.csv*"))[:1], "-no-".join((folder.name, *without))
        return self.site(name, lambda: wsn.fit(survey, **premises(folder, *without)))

    def simulated(self, scenario: str, seed: int, *changes: str) -> Path:
        """The folder that `wsn-loc simulate` writes."""
        name = "-".join((scenario, *changes, str(seed), _source_digest("simulation")))
        folder = self.cache / "simulated" / name
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            unfinished = Path(tempfile.mkdtemp(dir=folder.parent))
            flags = [f"--set={change}" for change in changes]
            command("simulate", scenario, "-o", unfinished, "--seed", seed, *flags)
            unfinished.rename(folder)
        return folder
