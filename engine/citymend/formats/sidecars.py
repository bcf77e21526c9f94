"""Sidecar files, such as texture images: finding them, and keeping their paths valid."""

import os
import posixpath
import re
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from citymend.formats import limits
from citymend.formats.kinds import ZIPS, stays_inside, unpacked_name
from citymend.formats.output import STANDARD, atomic
from citymend.formats.source import ARCHIVE_ERRORS, Source, decoded, unpacked_limit
from citymend.formats.staging import current_staging

_IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".tga", ".rgb")
_SIDECARS = (*_IMAGES, ".mtl", ".bin")
_OURS = b"# Written by citymend"  # starts a material library that a later run may replace


def _relative(uri: str) -> list[str]:
    """The relative paths that a URI may stand for. Absolute paths and addresses give none."""
    paths = dict.fromkeys(path.replace("\\", "/") for path in (uri, unquote(uri)))
    return [path for path in paths if path and path[0] != "/" and ":" not in path]


def plain_path(uri: str) -> str:
    """The path that a `file:` URI stands for, on any system. Anything else stays as it is."""
    if not uri.startswith("file:"):
        return uri
    _, host, path, *_ = urlsplit(uri)
    path = re.sub("^/(?=[A-Za-z]:)", "", unquote(path))
    return path if host in ("", "localhost") else f"//{host}{path}"


def _is_file(path: Path) -> bool:
    if staging := current_staging():
        staging.depend_on(path)
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


class Sidecars:
    """Finds the files that a model refers to, in its folder or in its archive."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._unpacked = 0
        self.embedded: dict[str, Path] = {}  # images that lie inside the model, by a name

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
        if uri in self.embedded:
            return self.embedded[uri]
        entry = self.in_archive(uri)
        if entry is None:
            absolute = Path(plain_path(uri))
            local = absolute.is_absolute() and not str(absolute).startswith(("//", "\\\\"))
            return absolute if local and _is_file(absolute) else self.on_disk(uri)
        path = Path(self._scratch.name, entry)
        if os.path.isfile(path):  # noqa: PTH113 (it takes any name)
            return path
        data = self.unpack(entry)
        return None if data is None else self._keep(entry, data)

    def keep_embedded(self, name: str, data: bytes) -> str:
        """Take an image out of the model, and give a URI that `image_file` knows."""
        if file := self._keep(f"embedded/{name}", data):
            self.embedded[f"embedded:{name}"] = file
        return f"embedded:{name}"

    def _keep(self, name: str, data: bytes) -> Path | None:
        """Put an image into a temporary folder that lasts as long as the document."""
        path = Path(self._scratch.name, name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        except OSError:
            return None
        return path

    def library(self, uri: str, encoding: str) -> str:
        """The text of an OBJ material library; empty if it is missing or too large."""
        return decoded(self.library_bytes(uri), encoding)

    def library_bytes(self, uri: str) -> bytes:
        """As `library`, but not decoded."""
        entry, path, data = self.in_archive(uri), self.on_disk(uri), None
        with suppress(OSError):
            if entry is not None:
                data = self.unpack(entry)
            elif path is not None and path.suffix.lower() == ".mtl":
                data = path.read_bytes() if path.stat().st_size < limits.LIBRARY_BYTES else None
        return data or b""

    def close(self) -> None:
        """Close the archive. It is opened again if it is needed."""
        if archive := self.__dict__.pop("_archive", None):
            archive.close()
        self.__dict__.pop("_entries", None)
        self._unpacked = 0

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(self.source.archive or "")

    @cached_property
    def _entries(self) -> frozenset[str]:
        return frozenset(self._archive.namelist())

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="citymend-images-")


class OutputFiles:
    """The files that an output refers to: keeping their paths valid, and bringing them along.

    A path that leads to no file from the input is left as it is. Files in the input's archive
    are put into the output's, or else unpacked beside the output.

    Attributes:
        relocate: rewrites a relative URI so that it leads to the same file from the output.
        relocates: whether that can change any path.
    """

    def __init__(self, output: Path = STANDARD, files: Sidecars | None = None) -> None:
        self.output, self._files = output, files
        self._folder = Path(os.path.realpath(output.parent))
        self._stem = re.sub(r"\s", "_", unpacked_name(output).stem)
        self.relocates = False
        if files and output != STANDARD:
            moved = self._folder != Path(os.path.realpath(files.source.path.parent))
            self.relocates = moved or files.source.archive is not None
        self._carried: dict[str, str | Path | bytes] = {}  # an archive's entry, a file, or content
        self._copies: dict[Path, str] = {}
        self.relocate = lru_cache(maxsize=4096)(self._relocate)

    def image_file(self, uri: str) -> Path | None:
        """The local file of an image of the input."""
        return self._files.image_file(uri) if self._files else None

    def bring_image(self, uri: str) -> str:
        """The path of an image at or below the output's folder, where it is copied if need be."""
        file = self.image_file(uri)
        if file is None or self.output == STANDARD:
            return plain_path(uri)
        if file not in self._copies:
            real, zipped = Path(os.path.realpath(file)), self.output.suffix.lower() in ZIPS
            if real.is_relative_to(self._folder) and not zipped:
                self._copies[file] = real.relative_to(self._folder).as_posix()
            else:
                stem = re.sub(r"\s", "_", file.stem)
                name = self._free_name(
                    f"{self._stem}-images/{stem}", file.suffix, file.read_bytes()
                )
                self._copies[file], self._carried[name] = name, file
        return self._copies[file]

    def add_library(self, lines: Iterable[str]) -> str:
        """Write an OBJ material library along with the output, and give its name."""
        data = b"\n".join([_OURS, *(line.encode() for line in lines), b""])
        self._carried[name := self._free_name(self._stem, ".mtl", data)] = data
        return name

    def _free_name(self, stem: str, suffix: str, data: bytes) -> str:
        """A name under which `data` replaces nothing but itself, or a library of the last run."""
        names = (f"{stem}{f'-{n}' * (n > 1)}{suffix}" for n in count(1))
        return next(
            n for n in names if n not in self._carried and _may_write(self._folder / n, data)
        )

    def _relocate(self, uri: str) -> str:
        if self._files and uri in self._files.embedded:
            return self.bring_image(uri)
        if not self.relocates or self._files is None:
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
        """Put the files that go with the output into `archive`, or beside the output."""
        written, missed = 0, 0
        for name, content in sorted(self._carried.items()):
            data, path = self._bytes_of(content), self._folder / name
            if data is not None and archive is not None:
                archive.writestr(zipfile.ZipInfo(name), data)
            elif data is None or not _may_write(path, data):
                missed += 1
            elif not path.exists() or data.startswith(_OURS):
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic(path) as file:
                    file.write(data)
                written += 1
        notes = [f"Files put beside the output, which refers to them: {written}."] * bool(written)
        why = "they are damaged or too large, or other files have their names"
        return notes + [f"Files not unpacked, as {why}: {missed}."] * bool(missed)

    def _bytes_of(self, content: str | Path | bytes) -> bytes | None:
        if isinstance(content, str):
            return self._files.unpack(content) if self._files else None
        return content.read_bytes() if isinstance(content, Path) else content


def _may_write(path: Path, data: bytes) -> bool:
    """Whether a path is free, or holds the same, or holds a library that citymend wrote."""
    if staging := current_staging():
        staging.depend_on(path)
    if not os.path.lexists(path):
        return True
    old = path.read_bytes() if path.is_file() else None
    return old == data or (old is not None and old.startswith(_OURS) and data.startswith(_OURS))
