"""Files that are written whole or not at all."""

import fcntl
import glob
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.text import warn


def check_output(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuses, before any long work, an output that can't be written or would replace an input."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder, and the output must be a file")
    if path.is_file() and any(s and s.exists() and path.samefile(s) for s in inputs):
        raise InputError(f"{path}: the output would replace an input")
    existing = next(p for p in (path, *path.absolute().parents) if p.exists())
    if not os.access(existing, os.W_OK) or (existing != path and not existing.is_dir()):
        raise InputError(f"{path}: can't be written, since {existing} is not writable")


@contextmanager
def atomic_write(path: str | Path, mode: str = "w") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` once it is complete and on disk. Text is UTF-8."""
    encoding, newline = (None, None) if "b" in mode else ("utf-8", "")
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device, such as /dev/stdout, must not be replaced.
        with (
            _explained(path, "it is incomplete"),
            open(path, mode, encoding=encoding, newline=newline) as file,
        ):
            yield file
        return
    final = Path(os.path.realpath(path))
    partial = final.with_name(f".{final.name[:100]}.{os.urandom(4).hex()}.partial")
    outcome = "the earlier file is unchanged" if final.exists() else "nothing was written"
    with _explained(path, outcome, partial):
        final.parent.mkdir(parents=True, exist_ok=True)
        _remove_leftovers(final)
        try:
            with open(partial, mode, encoding=encoding, newline=newline) as file:
                with suppress(OSError):  # some network file systems have no locks
                    fcntl.flock(file, fcntl.LOCK_EX)
                yield file
                file.flush()
                os.fsync(file.fileno())
                with suppress(OSError):
                    os.chmod(partial, stat.S_IMODE(final.stat().st_mode))
                os.replace(partial, final)
        finally:
            partial.unlink(missing_ok=True)


def _remove_leftovers(final: Path) -> None:
    """A partial file that nobody has locked belongs to a writer that was killed."""
    for partial in final.parent.glob(f".{glob.escape(final.name[:100])}.{'[0-9a-f]' * 8}.partial"):
        with suppress(OSError), open(partial, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            partial.unlink()
            warn(f"{final}: an earlier write was interrupted, and left the file as it was")


@contextmanager
def _explained(path: str | Path, outcome: str, partial: Path | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.filename not in (None, str(partial)) or error.errno is None:
            raise
        raise OSError(error.errno, f"{error.strerror}; {outcome}", str(path)) from error
