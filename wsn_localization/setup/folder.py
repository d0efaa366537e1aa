"""The folder of a site that is being set up. Every name in it is fixed here, never by a request."""

import fcntl
import json
import os
import tempfile
import time
from pathlib import Path

import yaml

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import MAX_YAML_BYTES
from wsn_localization.io.files.yaml_files import parse_yaml
from wsn_localization.io.maps import read_map, write_map
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.web.page import member
from wsn_localization.web.plans import Plan, grid_plan, png_of, read_picture

_MAP_KEYS = ("mode", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_PLAN_FILES = ("plan.png", "plan.yaml", "map.png", "map.pgm", "map.yaml")


class Folder:
    """It is claimed until `close`. What a user replaces moves to `old/`, and is never deleted."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: is a file, and a site needs a folder")
        path.mkdir(parents=True, exist_ok=True)
        self.path = path = path.resolve()
        self.picture, self.nav2_map = path / "plan.png", path / "map.yaml"
        self.zones, self.anchors = path / "zones.geojson", path / "anchors.csv"
        self.walk, self.site, self.report = path / "walk", path / "site.npz", path / "fit.txt"
        self.choices = path / "setup.json"
        self._claim = os.open(path, os.O_RDONLY)
        try:
            fcntl.flock(self._claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError(f"{path}: another `wsn-loc setup` is using it") from None

    def close(self) -> None:
        os.close(self._claim)

    @property
    def map_file(self) -> Path | None:
        """A picture has one as soon as it has a scale."""
        files = self.nav2_map, self.picture.with_suffix(".yaml")
        return next((file for file in files if file.exists()), None)

    @property
    def is_picture(self) -> bool:
        return self.picture.exists() and not self.nav2_map.exists()

    def floor_plan(self) -> tuple[FreeSpace | None, list[Plan]]:
        if not (file := self.map_file):
            return None, []
        space = read_map(file)
        return space, [grid_plan(None, space, file)]

    def take_upload(self, body: bytes) -> None:
        """A line of JSON, whose `map` is the text of a Nav2 map's YAML or null, and then the image.

        Only the decoded pixels are kept, so that nothing else in the upload reaches the disk.
        """
        line, _, image = body.partition(b"\n")
        try:
            text = member(json.loads(line), "map")
        except (ValueError, RecursionError):
            raise InputError("an upload must begin with a line of JSON") from None
        with tempfile.TemporaryDirectory(prefix=".upload-", dir=self.path) as name:
            scratch = Path(name)
            (scratch / "upload").write_bytes(image)
            try:
                files = _as_picture(scratch) if text is None else _as_map(scratch, text)
            except InputError as error:
                cause = str(error).replace(f"{scratch}/upload", "the file")
                raise InputError(cause.replace(f"{scratch}/", "")) from None
            self.remove_plan()
            for file in files:
                file.replace(self.path / file.name)

    def take_map(self, space: FreeSpace) -> None:
        self.remove_plan()
        write_map(self.nav2_map, space)

    def remove_plan(self) -> None:
        self.set_aside(*(self.path / name for name in _PLAN_FILES))

    def set_aside(self, *paths: Path) -> None:
        if present := [path for path in paths if os.path.lexists(path)]:
            (old := self.path / "old").mkdir(exist_ok=True)
            dated = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-%H%M%S-"), dir=old))
            for path in present:
                path.rename(dated / path.name)


def _as_picture(scratch: Path) -> list[Path]:
    with atomic_write(picture := scratch / "plan.png", "wb") as file:
        file.write(png_of(read_picture(scratch / "upload")))
    return [picture]


def _as_map(scratch: Path, text: object) -> list[Path]:
    """Whichever image the map named, it names the uploaded one from now on."""
    if not isinstance(text, str) or len(text) > MAX_YAML_BYTES:
        raise InputError(f"a map's YAML must be text of at most {MAX_YAML_BYTES:,} characters")
    document = parse_yaml(text, "map.yaml")
    members = document.items() if isinstance(document, dict) else ()
    keys = {str(key).strip().casefold(): value for key, value in members}
    kept = {key: keys[key] for key in _MAP_KEYS if key in keys}
    picture, map_file = scratch / "map.png", scratch / "map.yaml"
    pixels = read_picture(scratch / "upload", as_stored=True)
    with atomic_write(picture, "wb") as file:
        file.write(png_of(pixels, max(pixels.size)))
    with atomic_write(map_file) as file:
        yaml.safe_dump({"image": picture.name, **kept}, file, sort_keys=False)
    read_map(map_file)
    return [picture, map_file]
