"""Sidecar files, such as texture images: finding them, and keeping their paths valid."""

import os
import posixpath
import tempfile
import zipfile
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from urllib.parse import quote, unquote

from citymend.formats import limits
from citymend.formats.kinds import stays_inside
from citymend.formats.output import STANDARD, atomic
from citymend.formats.source import ARCHIVE_ERRORS, Source, unpacked_limit

_IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".tga", ".rgb")
_SIDECARS = (*_IMAGES, ".mtl", ".bin")


def _relative(uri: str) -> list[str]:
    """The relative paths that a URI may stand for. Absolute paths and addresses give none."""
    paths = dict.fromkeys(path.replace("\\", "/") for path in (uri, unquote(uri)))
    return [path for path in paths if path and path[0] != "/" and ":" not in path]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


class Sidecars:
    """Finds the files that a model refers to, in its folder or in its archive."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._unpacked = 0

    def on_disk(self, uri: str) -> Path | None:
        """The file that a relative URI leads to from the model's folder."""
        if self.source.archive or self.source.path == STANDARD:
            return None
        paths = (self.source.path.parent / path for path in _relative(uri))
        return next(filter(_is_file, paths), None)

    def in_archive(self, uri: str) -> str | None:
        """The entry of the model's archive that a URI leads to."""
        for path in _relative(uri) if self.source.entry else ():
            name = posixpath.normpath(
                posixpath.join(posixpath.dirname(self.source.entry or ""), path)
            )
            if stays_inside(name) and name.lower().endswith(_SIDECARS) and name in self._entries:
                return name
        return None

    def unpack(self, entry: str) -> bytes | None:
        """The bytes of an entry; None if it is damaged or past the limits."""
        assert self.source.archive is not None
        try:
            info = self._archive.getinfo(entry)
            self._unpacked += info.file_size
            within = self._unpacked <= unpacked_limit(self.source.archive.stat().st_size)
            small = info.file_size < limits.SIDECAR_BYTES
            return self._archive.read(info) if within and small else None
        except ARCHIVE_ERRORS:
            return None

    def image_file(self, uri: str) -> Path | None:
        """A local image file for a URI. One in an archive is unpacked to a temporary folder."""
        if not uri.lower().endswith(_IMAGES):
            return None
        entry = self.in_archive(uri)
        if entry is None:
            absolute = Path(unquote(uri.removeprefix("file://")))
            local = absolute.is_absolute() and not str(absolute).startswith(("//", "\\\\"))
            return absolute if local and _is_file(absolute) else self.on_disk(uri)
        path = Path(self._scratch.name, entry)
        if _is_file(path):
            return path
        data = self.unpack(entry)
        return None if data is None else self.keep(entry, data)

    def keep(self, name: str, data: bytes) -> Path | None:
        """Put an image into a temporary folder that lasts as long as the document."""
        path = Path(self._scratch.name, name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        except OSError:
            return None
        return path

    def library(self, uri: str) -> str:
        """The text of an OBJ material library; empty if it is missing or too large."""
        entry, path, data = self.in_archive(uri), self.on_disk(uri), None
        with suppress(OSError):
            if entry is not None:
                data = self.unpack(entry)
            elif path is not None and path.suffix.lower() == ".mtl":
                data = path.read_bytes() if path.stat().st_size < limits.LIBRARY_BYTES else None
        return (data or b"").decode("utf-8-sig", "replace")

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(self.source.archive or "")

    @cached_property
    def _entries(self) -> frozenset[str]:
        return frozenset(self._archive.namelist())

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="citymend-images-")


class PathRelocator:
    """Rewrites the relative paths in a model so that they lead to the same files from an output.

    A path that leads to no file from the input is left as it is. Files in the input's archive
    are put into the output's, or else unpacked beside the output.

    Attributes:
        needed: whether any path can need a change.
    """

    def __init__(self, source: Source, output: Path) -> None:
        self._files = Sidecars(source)
        self._folder = Path(os.path.realpath(output.parent))
        moved = self._folder != Path(os.path.realpath(source.path.parent))
        self.needed = output != STANDARD and (moved or source.archive is not None)
        self._carried: dict[str, str] = {}
        self.relocate = lru_cache(maxsize=4096)(self._relocate)

    def _relocate(self, uri: str) -> str:
        if not self.needed:
            return uri
        entry = self._files.in_archive(uri)
        if entry is not None:
            path = _relative(uri)[0]
            if stays_inside(path) and entry.endswith(posixpath.normpath(path)):
                self._carried[posixpath.normpath(path)] = entry
                return uri
            self._carried[entry] = entry
            return entry
        file = self._files.on_disk(uri)
        if file is None:
            return uri
        target = os.path.realpath(file.parent)
        try:
            path = Path(os.path.relpath(target, self._folder), file.name).as_posix()
        except ValueError:  # another drive
            return Path(target, file.name).as_uri()
        was_quoted = unquote(uri) != uri and not _is_file(self._files.source.path.parent / uri)
        return quote(path) if was_quoted else path

    def carry(self, archive: zipfile.ZipFile | None) -> list[str]:
        """Copy the referenced files of a zipped input into `archive`, or beside the output."""
        count, missed = 0, 0
        for name, entry in sorted(self._carried.items()):
            data, path = self._files.unpack(entry), self._folder / name
            if data is None:
                missed += 1
            elif archive is not None:
                archive.writestr(zipfile.ZipInfo(name), data)
            elif path.exists():
                missed += path.is_dir() or path.read_bytes() != data
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic(path) as file:
                    file.write(data)
                count += 1
        notes = [f"Files unpacked beside the output, which refers to them: {count}."] * bool(count)
        why = "they are damaged or too large, or other files have their names"
        return notes + [f"Files not unpacked, as {why}: {missed}."] * bool(missed)
