"""Facts about an input's path: its file on disk, hash, size and relative name."""

import hashlib
import os
from pathlib import Path

from citymend.formats.output import STANDARD
from citymend.model.errors import CitymendError

_GUESSED_SIZE = 2**20  # bytes of a stream or a file in an archive; it only weighs the progress


def file_on_disk(path: Path) -> Path:
    """The archive that a path such as `tiles.zip/a.gml` leads into, or else the path itself."""
    return next((parent for parent in path.parents if parent.is_file()), path)


def file_hash(path: Path) -> str:
    """The SHA-256 of the file on disk. Raises CitymendError."""
    try:
        with file_on_disk(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise CitymendError(f"{path}: it cannot be read ({error.strerror}).") from error


def file_size(path: Path) -> int:
    """An input's bytes, or a guess where they are not known."""
    try:
        return max(path.stat().st_size, 1)
    except OSError:
        return _GUESSED_SIZE


def relative_path(path: Path, file: Path) -> str:
    """A path as a report or project names it: from that file's folder, and with `/`."""
    if path == STANDARD:
        return str(path)
    try:
        return Path(os.path.relpath(path.resolve(), file.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
