"""A file that is open in browsers, and that other programs may change meanwhile."""

import gzip
import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

from wsn_localization.core.errors import InputError
from wsn_localization.web.page import Conflict, Json, member

_DOCUMENTS_KEPT = 16
_ABSENT = "absent"
_Read = TypeVar("_Read")


class Document(Protocol):
    """A file's content as it was opened."""

    def content(self) -> Json:
        """The part that the page shows and edits."""

    def rewritten(self, content: Json) -> bytes:
        """The whole file with that part replaced. Bad content raises InputError."""


class EditedFile:
    """A browser holds `content`, and hands it back to be saved with two digests of the file.

    `opened` names the document that its edits apply to, which stays the same over many saves, so
    that undo reaches back past them. `seen` is what it last read or wrote: if the disk holds
    anything else, then somebody else has changed the file.
    """

    def __init__(self, path: Path, parse: Callable[[Path], Document]) -> None:
        self.path, self._parse = path, parse
        self._documents: dict[str, Document] = {}

    def open(self) -> Json:
        # The digest comes first: a change between the two readings then counts as a conflict.
        digest = self.digest()
        self._documents.pop(digest, None)
        self._documents[digest] = document = self._parse(self.path)
        if len(self._documents) > _DOCUMENTS_KEPT:
            del self._documents[next(iter(self._documents))]
        return {
            "file": self.path.name,
            "opened": digest,
            "seen": digest,
            "stillOpen": list(self._documents),
            "content": document.content(),
        }

    def prepared(self, request: Json) -> bytes:
        """What to write for a browser's request, unless that would lose another's change."""
        opened, on_disk = str(member(request, "opened")), self.digest()
        if opened == on_disk and opened not in self._documents:  # the server has restarted
            self.open()
        if member(request, "seen") != on_disk or opened not in self._documents:
            raise Conflict(f"{self.path.name} has changed on the disk since this page read it")
        data = self._documents[opened].rewritten(member(request, "content"))
        return gzip.compress(data, mtime=0) if self.path.suffix.lower() == ".gz" else data

    def digest(self) -> str:
        try:
            return digest_of(self.path.read_bytes())
        except FileNotFoundError:
            return _ABSENT


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def read_back(data: bytes, name: str, read: Callable[[Path], _Read]) -> _Read:
    """What one of `fit`'s readers makes of these bytes, before they replace the user's file."""
    with tempfile.TemporaryDirectory(prefix="wsn-loc-") as folder:
        path = Path(folder, name)
        path.write_bytes(data)
        try:
            return read(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
