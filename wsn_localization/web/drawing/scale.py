"""A picture of a plan, which becomes a Nav2 map once its scale is known."""

import json
import re
from pathlib import Path

from PIL import Image

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write
from wsn_localization.io.files.limits import MAX_YAML_BYTES
from wsn_localization.io.files.text import read_text
from wsn_localization.io.maps import read_map
from wsn_localization.web.page import Json, number
from wsn_localization.web.plans import Plan, image_of, png_of, read_picture

# Until the scale is set, the picture is drawn this many metres wide.
_FIRST_WIDTH = 20.0
_ORIENTATION_TAG = 0x0112
_RESOLUTION = re.compile(r"^(\s*resolution\s*:\s*)[^\s#]+", re.IGNORECASE | re.MULTILINE)
# Only dark lines are walls, so that rooms may be coloured. Mode `scale` has no unknown grey.
_NEW_MAP = """image: {image}
mode: scale
resolution: 1
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.55
"""


class Picture:
    """`map_file` lies beside the picture, under its name. `image` is what that file names."""

    def __init__(self, floor: int | None, path: Path) -> None:
        self._pixels = pixels = read_picture(path)
        self.map_file = path.with_suffix(".yaml")
        self._is_copied = not _reads_as_shown(path)
        self.image = path.with_name(f"{path.stem}-map.png") if self._is_copied else path
        origin = (0.0, 0.0, 0.0)
        if self.map_file.exists():
            if image_of(self.map_file).resolve() not in (path.resolve(), self.image.resolve()):
                raise InputError(f"{self.map_file}: is in the way, and is another picture's map")
            origin = read_map(self.map_file).origin
        elif self._is_copied and self.image.exists():
            raise InputError(f"{self.image}: is in the way of the map's copy of {path.name}")
        self.plan = Plan(floor, png_of(pixels), pixels.size, _FIRST_WIDTH / pixels.width, origin)

    def write_copy(self) -> None:
        """Where a map's reader would not see the picture as the page shows it."""
        if self._is_copied and not self.image.exists():
            with atomic_write(self.image, "wb") as file:
                file.write(png_of(self._pixels, max(self._pixels.size)))


class ScaleDocument:
    """Its content is the metres that a pixel covers, or null while there is no map file."""

    def __init__(self, image: Path, path: Path) -> None:
        self._name = path.name
        self._resolution = read_map(path).resolution if path.exists() else None
        new = _NEW_MAP.format(image=json.dumps(image.name, ensure_ascii=False))
        self._text = read_text(path, MAX_YAML_BYTES) if path.exists() else new

    def content(self) -> Json:
        return self._resolution

    def rewritten(self, content: Json) -> bytes:
        if not (resolution := number(content, "the size of a pixel", 100.0)) >= 1e-6:
            raise InputError("the size of a pixel must be at least 0.000001 m")
        text, count = _RESOLUTION.subn(rf"\g<1>{resolution:.10f}", self._text)
        if count != 1:
            raise InputError(f"{self._name}: to be changed, resolution needs a line of its own")
        return text.encode()


def _reads_as_shown(path: Path) -> bool:
    with Image.open(path) as image:
        is_upright = image.getexif().get(_ORIENTATION_TAG, 1) == 1
        may_be_clear = "A" in image.getbands() or "transparency" in image.info
        is_opaque = not may_be_clear or image.convert("RGBA").getchannel("A").getextrema()[0] == 255
        return is_upright and is_opaque and image.format != "WEBP"
