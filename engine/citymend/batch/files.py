"""Hashing and writing whole files."""

import hashlib
import os
import uuid
from pathlib import Path

from citymend.model.errors import CitymendError


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes. Raises CitymendError."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise CitymendError(f"{path}: cannot be read: {error.strerror}") from error


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step. Raises CitymendError."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise CitymendError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
