"""What one scan of a robot costs, with its odometry, beside the same in the first release."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.result import Result
from benchmarks.timing import command

_ROOT = Path(__file__).resolve().parents[1]
_RELEASE = "1ec0821"
_ROUNDS = 3
# It uses the public API alone, so that every version can run it. Each fits its own site, once.
_MEASURED = """
import sys, time
from pathlib import Path
import wsn_localization as wsn

folder, site = map(Path, sys.argv[1:])
assert Path(wsn.__file__).is_relative_to(Path.cwd()), "another version was imported"
if not site.exists():
    known = {"anchors": "anchors.csv", "zones": "zones.geojson", "map_yaml": "map.yaml"}
    files = {flag: folder / name for flag, name in known.items()}
    wsn.save_site(site, wsn.fit(folder / "survey.csv", **files))
localizer = wsn.Localizer(wsn.load_site(site), profile="robot")
inputs = list(wsn.read_run(folder / "run"))
start = time.process_time()
rows = list(localizer.track(inputs))
print((time.process_time() - start) / sum(isinstance(value, wsn.Scan) for value in inputs))
"""


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command("simulate", "building", "--set=imu=null", "-o", folder)
        versions = {"ours": _ROOT}
        if _unpack_release(folder / "release"):
            versions["release"] = folder / "release"
        rounds = [
            [_scan_cost(code, folder, folder / f"{label}.npz") for label, code in versions.items()]
            for _ in range(_ROUNDS)
        ]
    ours, *release = (min(column) for column in zip(*rounds, strict=True))
    work = "a robot's scan with odometry, all stages"
    if release:
        yield Result(work, ours, release[0], "ms", "at most 1.25x", ours <= 1.25 * release[0])
    else:
        yield Result(work, ours, None, "ms", "not judged: git has no first release here", True)


def _unpack_release(folder: Path) -> bool:
    words = ["git", "-C", str(_ROOT), "archive", _RELEASE, "wsn_localization", "config"]
    try:
        archive = subprocess.run(words, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)
    return True


def _scan_cost(code: Path, folder: Path, site: Path) -> float:
    """Milliseconds of processor time, in a new process that imports the package from `code`."""
    words = [sys.executable, "-c", _MEASURED, str(folder), str(site)]
    environment = os.environ | {"PYTHONPATH": str(code)}
    return 1e3 * float(subprocess.check_output(words, cwd=code, env=environment))
