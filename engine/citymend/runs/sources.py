"""Telling whether a source is still the same."""

import hashlib
from pathlib import Path

from citymend.model.errors import CitymendError


def file_hash(path: Path) -> str:
    """The SHA-256 of a file or, for `tiles.zip/a.gml`, of its archive. Raises CitymendError."""
    try:
        with file_on_disk(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise CitymendError(f"{path}: it cannot be read ({error.strerror}).") from error


def file_on_disk(path: Path) -> Path:
    """The archive that a path leads into, or else the path itself."""
    return next((parent for parent in path.parents if parent.is_file()), path)
