"""Atomic output: a file is written completely or not at all."""

import gzip
import os
import secrets
import shutil
import sqlite3
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from citymend.formats.kinds import ZIPS, named_format, unpacked_name
from citymend.formats.staging import current_staging
from citymend.model.errors import CitymendError

Finish = Callable[[zipfile.ZipFile | None], None]
STANDARD = Path("-")  # standard input or output


def check_writable(path: Path) -> None:
    """Raise `CitymendError` now if an output could not be written later."""
    with _write_errors(path):
        if path != STANDARD and not _is_stream(path):
            _, temporary, file = _temporary_beside(path)
            file.close()
            temporary.unlink()


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete. `-` is standard output."""
    with _write_errors(path):
        if path == STANDARD:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
            return
        if _is_stream(path):
            with path.open("wb") as stream:
                yield stream
            return
        target, temporary, file = _temporary_beside(path)
        try:
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
            if staging := current_staging():
                staging.depend_on(path, linked=True)
                staging.drafts[target] = temporary
            else:
                temporary.replace(target)
        except BaseException:
            temporary.unlink(missing_ok=True)
            raise


@contextmanager
def packed(path: Path, extension: str, finish: Finish = lambda _: None) -> Iterator[IO[bytes]]:
    """An atomic file that is packed if `path` ends in `.gz`, `.zip` or `.ifczip`.

    Args:
        extension: for the entry in a zip file, if `path` shows no other.
        finish: is called once the content is written, with the zip file if there is one.
    """
    with atomic(path) as file:
        if path.suffix.lower() in ZIPS:
            name = f"{unpacked_name(path)}{'' if named_format(path) else extension}"
            entry = zipfile.ZipInfo(name)
            entry.compress_type = zipfile.ZIP_DEFLATED
            with zipfile.ZipFile(file, "w") as archive:
                with archive.open(entry, "w", force_zip64=True) as member:
                    yield member
                finish(archive)
            return
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as stream:
                yield cast(IO[bytes], stream)
        else:
            yield file
        finish(None)


def remove_drafts(path: Path) -> None:
    """Remove what a killed process left of its attempt to write `path`."""
    with suppress(OSError):
        for entry in path.resolve().parent.iterdir():
            if entry.name[:-13] == f".{path.name[:60]}." and entry.suffix == ".part":
                entry.unlink()


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _temporary_beside(path: Path) -> tuple[Path, Path, IO[bytes]]:
    """The real path of an output, and the path and handle of a new temporary file beside it."""
    target = Path(os.path.realpath(path))
    if path.is_dir():
        raise CitymendError(f"{path}: it is a folder, so it cannot be written as a file.")
    if not target.parent.is_dir():
        raise CitymendError(f"{path}: it cannot be written, as its folder does not exist.")
    if path.exists() and not os.access(path, os.W_OK):
        raise CitymendError(f"{path}: it is read-only.")
    staging = current_staging()
    folder = (staging and staging.folder) or target.parent
    temporary = folder / f".{target.name[:60]}.{secrets.token_hex(4)}.part"
    return target, temporary, temporary.open("xb")


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CitymendError(f"{path}: it cannot be written ({cause}).") from None
