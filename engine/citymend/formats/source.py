"""Input files: unpacking, detecting the text encoding, and reading at any offset."""

import codecs
import gzip
import lzma
import os
import re
import sqlite3
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO

from citymend.formats import limits
from citymend.formats.kinds import archived_models
from citymend.formats.notes import Notes
from citymend.model.errors import CitymendError

BLOCK = 2**20  # bytes read at a time: few system calls, and little memory
ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
)
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")

_sources: "weakref.WeakValueDictionary[int, Source]" = weakref.WeakValueDictionary()


def _as_latin(error: UnicodeError) -> tuple[str, int]:
    """Read bytes as Windows does: as Windows-1252, and the five that it lacks as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("citymend-latin", _as_latin)


def decoded(data: bytes, encoding: str = "utf-8") -> str:
    """A small text file, in the encoding that it shows, or else in UTF-8, or else in `encoding`."""
    for name in (marked_encoding(data) or "utf-8", encoding):
        with suppress(UnicodeError):
            return data.decode(name).removeprefix("\ufeff")
    return data.decode("utf-8-sig", "citymend-latin")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark or a pattern of zero bytes shows."""
    zeros = [byte == 0 for byte in head[:4]]
    for name in _UNICODE:
        is_wide = any(zeros) and zeros == [byte == 0 for byte in "ab".encode(name)[:4]]
        if is_wide or head.startswith("\ufeff".encode(name)):
            return name
    return None


class Source:
    """An input that can be read at any offset, from any thread.

    A path such as `tiles.zip/a/b.gml` names a file in an archive.

    Attributes:
        archive: the zip file that it came out of; `entry` is its name there.
        encoding: what the text was in, before `decode`; `utf-8` where that had to be guessed.
        notes: sentences on what had to be assumed.
    """

    _file: IO[bytes]
    _modified: int
    size: int

    def __init__(self, path: Path, stream: IO[bytes] | None = None) -> None:
        self.path = path
        self.archive: Path | None = None
        self.entry: str | None = None
        self.encoding = "utf-8"
        self.notes = Notes()
        self._lock = threading.RLock()
        try:
            if stream is None:
                self._open()
            else:
                self._spool(_blocks_of(stream))
            if self.read(0, 2) == b"\x1f\x8b":
                self._file.seek(0)
                self._unpack(gzip.GzipFile(fileobj=self._file, mode="rb"), self.size)
        except (gzip.BadGzipFile, *ARCHIVE_ERRORS) as error:
            raise self.error(f"the archive is damaged, cut off or encrypted ({error})") from None
        except FileNotFoundError:
            raise self.error("there is no such file") from None
        except OSError as error:
            raise self.error(f"it cannot be read ({error.strerror or error})") from None
        _sources[id(self)] = self

    def error(self, cause: str, offset: int | None = None, lines_on: int = 0) -> CitymendError:
        """An error that names the file and, given a byte offset, the line."""
        if offset is None:
            return CitymendError(f"{self.path}: {cause}.")
        line = 1 + lines_on + sum(block.count(b"\n") for block in self.blocks(0, offset))
        return CitymendError(f"{self.path}, line {line}: {cause}.")

    def read(self, start: int, end: int) -> bytes:
        """The bytes from `start` up to `end`."""
        with self._lock:
            self._file.seek(start)
            return self._file.read(max(min(end, self.size) - start, 0))

    def blocks(self, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """The bytes from `start` up to `end`, a block at a time."""
        end = self.size if end is None else end
        for offset in range(start, end, BLOCK):
            yield self.read(offset, min(offset + BLOCK, end))

    def decode(self, chosen: str | None) -> None:
        """Transcode the file to UTF-8 from the `chosen` encoding, or else the detected one."""
        head = self.read(0, 512)
        declared = _DECLARED.match(head)
        name = chosen or marked_encoding(head)
        try:
            name = name or self._unmarked(declared[1].decode() if declared else "utf-8")
            if name is None:
                self.notes.add(
                    "Bytes that are not UTF-8 were read as Windows-1252; see --encoding."
                )
                return self._transcode("utf-8", "citymend-latin")
            self.encoding = codecs.lookup(name).name.removesuffix("-sig")
            "".encode(self.encoding)  # refuses codecs that are not for text
            if self.encoding != "utf-8":
                self._transcode(
                    self.encoding, "citymend-latin" if self.encoding == "cp1252" else "strict"
                )
            elif (chosen or marked_encoding(head)) and self._utf8() is None:
                raise UnicodeError
        except LookupError:
            raise self.error(f"the encoding {name} is unknown; name it with --encoding") from None
        except UnicodeError:
            cause = f"it is cut off, or not valid {name}; name its encoding with --encoding"
            raise self.error(cause) from None

    def text(self, encoding: str | None) -> str:
        """The whole file as a string, without a byte-order mark. `encoding` is as for `decode`."""
        self.decode(encoding)
        return self.read(0, self.size).decode("utf-8-sig", "replace")

    def prepare_for(self, output: Path) -> None:
        """Check that the input is still what was read, and have all sources let go of `output`.

        Windows cannot replace an open file, so each source that reads it goes on with a copy.
        """
        if not self._is_unchanged():
            raise self.error("it has changed since it was opened; open it again")
        for source in filter(None, (reference() for reference in _sources.valuerefs())):
            with source._lock, suppress(OSError, ValueError):  # it may be closed
                held = os.fstat(source._file.fileno())
                if os.path.samestat(held, output.stat()) and source._is_unchanged():
                    source._spool(source.blocks())

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def _is_unchanged(self) -> bool:
        status = os.fstat(self._file.fileno())
        return (status.st_size, status.st_mtime_ns) == (self.size, self._modified)

    def _transcode(self, encoding: str, errors: str) -> None:
        self._spool(part.encode() for part in codecs.iterdecode(self.blocks(), encoding, errors))

    def _unmarked(self, declared: str) -> str | None:
        """The encoding of text without a byte-order mark; None if it should be UTF-8 but is not.

        Text that is valid UTF-8 beyond ASCII is UTF-8, whatever an editor left declared.
        """
        found = self._utf8()
        unicode = re.match("utf|ucs|unicode|(us-)?ascii", declared, re.IGNORECASE)
        if found == "utf-8" or (found and unicode):
            return "utf-8"
        return None if unicode else declared

    def _utf8(self) -> str | None:
        """`ascii` or `utf-8` if the whole file is valid in that encoding; otherwise None."""
        decoder, found = codecs.getincrementaldecoder("utf-8")(), "ascii"
        try:
            for block in self.blocks():
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
                    found = "utf-8"
        except UnicodeError:
            return None
        return found

    def _open(self) -> None:
        if self.path.is_dir():
            raise self.error("it is a folder, not a file")
        outer = next((p for p in self.path.parents if p.is_file()), None)
        if outer is not None:
            return self._unzip(outer, self.path.relative_to(outer).as_posix())
        file = self.path.open("rb")
        if not self.path.is_file():  # a pipe or a device
            with file:
                head = file.read(BLOCK)
                endless = head.count(0) == BLOCK
                return self._spool([] if endless else chain([head], _blocks_of(file)))
        self._hold(file)
        if self.read(0, 4) in (b"PK\x03\x04", b"PK\x05\x06"):
            self._unzip(self.path, None)

    def _unzip(self, path: Path, entry: str | None) -> None:
        with zipfile.ZipFile(path) as archive:
            if entry is None:
                models = archived_models(archive)
                if not models:
                    raise self.error("the archive holds no model that citymend reads")
                if len(models) > 1:
                    example = path / models[0]
                    raise self.error(f"it holds {len(models)} models; name one, as in {example}")
                entry = models[0]
            if entry not in archive.namelist():
                raise self.error("the archive holds no such file")
            self.archive, self.entry = path, entry
            packed = min(archive.getinfo(entry).compress_size, path.stat().st_size)
            self._unpack(archive.open(entry), packed)

    def _unpack(self, stream: IO[bytes] | gzip.GzipFile, packed: int) -> None:
        with stream:
            self._spool(_blocks_of(stream), unpacked_limit(packed))

    def _spool(self, blocks: Iterable[bytes], limit: int = limits.UNPACKED_BYTES) -> None:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        for block in blocks:
            file.write(block)
            if file.tell() > limit:
                raise self.error(
                    f"it unpacks to more than the limit of {limit // 2**20:,} MiB for its size; "
                    "if you trust it, unpack it first"
                )
        file.flush()
        self._hold(file)

    def _hold(self, file: IO[bytes]) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        status = os.fstat(file.fileno())
        self._file, self.size, self._modified = file, status.st_size, status.st_mtime_ns
        weakref.finalize(self, file.close)


@contextmanager
def resource_errors(path: Path) -> Iterator[None]:
    """Report a lack of memory, or of room for temporary files, as an error that names the input."""
    try:
        yield
    except MemoryError:
        raise CitymendError(f"{path}: there is not enough memory to read it.") from None
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CitymendError(f"{path}: it, or a temporary file for it, failed ({cause}).") from None


def unpacked_limit(packed: int) -> int:
    """The most bytes that `packed` bytes may unpack to."""
    return min(max(packed * limits.PACKING_RATIO, limits.PACKING_FLOOR), limits.UNPACKED_BYTES)


def _blocks_of(stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(lambda: stream.read(BLOCK), b"")
