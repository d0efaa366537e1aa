"""Turns any saved text file, gzipped or not, into UTF-8 with plain line ends."""

import codecs
import gzip
import logging
import zlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.limits import EXPANSION_ALLOWANCE, MAX_EXPANSION, MAX_LINE_BYTES

CHUNK_BYTES = 1 << 18
# What stands for each byte that isn't UTF-8, so that a file which mixes the two is read too.
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@lru_cache(maxsize=64)
def warn(message: str) -> None:
    """Tells the user how a file was read, once however often it is read."""
    logging.getLogger("wsn_localization").warning("warning: %s", message)


def read_text(path: str | Path, limit: int, encoding: str | None = None) -> str:
    text = bytearray()
    for chunk in _decoded(path, encoding):
        text += chunk
        if len(text) > limit:
            raise InputError(f"{path}: larger than the limit of {limit:,} bytes")
    return _plain_lines(_as_utf8(bytes(text), path, 1)).decode().lstrip("\ufeff")


def read_chunks(path: str | Path, encoding: str | None = None) -> Iterator[tuple[int, bytes]]:
    """Runs of whole lines, each with its first line's number. Only the last may lack its end."""
    line, rest = 1, b""
    for chunk in chain(_decoded(path, encoding), [None]):
        data = rest + (chunk or b"")
        # A final CR may be half of a CRLF.
        end = len(data) if chunk is None else max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        lines, rest = _plain_lines(data[:end]), data[end:]
        if line == 1:
            lines = lines.removeprefix(codecs.BOM_UTF8)
        if lines:
            yield line, _as_utf8(lines, path, line)
            line += lines.count(b"\n")
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{path}, line {line}: longer than the limit of {MAX_LINE_BYTES:,} bytes"
            )


def _plain_lines(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _as_utf8(data: bytes, path: str | Path, line: int) -> bytes:
    if b"\0" in data:
        line += data.count(b"\n", 0, data.index(b"\0"))
        raise InputError(f"{path}, line {line}: holds binary data, not text")
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        warn(f"{path}: not UTF-8, so read as Windows-1252; name another code page with --encoding")
        text = data.decode(errors="surrogateescape")
        return text.translate(_WINDOWS_1252).encode()
    return data


def _decoded(path: str | Path, encoding: str | None) -> Iterator[bytes]:
    chunks = _expanded(path)
    first = next(chunks, b"")
    if first.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: an archive, or a workbook that isn't .xlsx; save it as CSV")
    encoding = _marked_encoding(first) or (None if first.startswith(codecs.BOM_UTF8) else encoding)
    if encoding is None:
        yield from chain([first], chunks)
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chain([first], chunks, [b""]):
            yield decoder.decode(chunk, final=not chunk).encode()
    except UnicodeError as error:
        raise InputError(f"{path}: not valid {encoding}: {error}") from None


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each ASCII character.
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _expanded(path: str | Path) -> Iterator[bytes]:
    with open(path, "rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            yield from iter(lambda: file.read(CHUNK_BYTES), b"")
            return
        size = 0
        try:
            with gzip.GzipFile(fileobj=file) as content:
                while chunk := content.read(CHUNK_BYTES):
                    size += len(chunk)
                    if size > EXPANSION_ALLOWANCE + MAX_EXPANSION * file.tell():
                        raise InputError(
                            f"{path}: expands more than the limit of {MAX_EXPANSION} times"
                        )
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path}: truncated or damaged gzip data ({error})") from None
