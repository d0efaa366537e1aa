"""The page of `wsn-loc edit`."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import atomic_write, check_output
from wsn_localization.io.maps import read_map
from wsn_localization.web.drawing.anchors import AnchorsDocument
from wsn_localization.web.drawing.edited_file import EditedFile, digest_of
from wsn_localization.web.drawing.overlaps import overlaps
from wsn_localization.web.drawing.rooms import RoomsDocument
from wsn_localization.web.drawing.scale import Picture, ScaleDocument
from wsn_localization.web.page import Json, Page
from wsn_localization.web.plans import grid_plan, plans_json


class DrawPage(Page):
    """`files` is all that it ever writes. A request picks among them by key, never by path."""

    def __init__(self, maps: Iterable[tuple[int | None, Path]], zones: Path, anchors: Path) -> None:
        self.files = {
            "rooms": EditedFile(zones, RoomsDocument),
            "anchors": EditedFile(anchors, AnchorsDocument),
        }
        self._pictures: dict[str, Picture] = {}
        self._plans, inputs = [], []
        for index, (floor, path) in enumerate(maps):
            inputs.append(path)
            if path.suffix.lower() in (".yaml", ".yml"):
                self._plans.append(grid_plan(floor, read_map(path), path))
                continue
            self._pictures[f"scale{index}"] = picture = Picture(floor, path)
            self._plans.append(picture.plan)
            parse = partial(ScaleDocument, picture.image)
            self.files[f"scale{index}"] = EditedFile(picture.map_file, parse)
        super().__init__([plan.png for plan in self._plans])
        paths = [file.path.resolve() for file in self.files.values()]
        for file in self.files.values():
            if paths.count(file.path.resolve()) > 1:
                raise InputError(f"{file.path}: would be written for two purposes")
            check_output(file.path, inputs)
            file.open()  # so that a bad file is refused at the start

    def describe(self) -> Json:
        with self.lock:
            files = {key: file.open() for key, file in self.files.items()}
        floors = sorted({plan.floor for plan in self._plans if plan.floor is not None})
        described = {"use": "draw", "floors": floors, "plans": plans_json(self._plans)}
        return described | {"files": files, "overlaps": overlaps(files["rooms"]["content"])}

    def actions(self) -> Mapping[str, Callable[[Json], Json]]:
        return {"save": self.save}

    def save(self, request: Json) -> Json:
        """Checks every file before it writes any.

        Gives the digests of those that were written, also when the disk refused a later one.
        """
        if not isinstance(request, dict) or not request.keys() <= self.files.keys():
            raise InputError(f"only these can be saved: {', '.join(self.files)}")
        seen: dict[str, str] = {}
        with self.lock:
            prepared = {key: self.files[key].prepared(part) for key, part in request.items()}
            for key, data in prepared.items():
                try:
                    if key in self._pictures:
                        self._pictures[key].write_copy()
                    with atomic_write(self.files[key].path, "wb") as file:
                        file.write(data)
                except OSError as error:
                    return {"seen": seen, "failure": f"{error.filename}: {error.strerror}"}
                seen[key] = digest_of(data)
        found = {"overlaps": overlaps(request["rooms"]["content"])} if "rooms" in request else {}
        return {"seen": seen, "failure": None, **found}
