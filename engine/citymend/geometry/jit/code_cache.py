"""The disk cache of compiled kernels: where it is, who writes it, and when it is out of date.

numba copies callees and constants into a kernel, but checks only the kernel's own source file.
So each module gets a folder whose name holds a hash of that file and of all that it imports from
its package.
"""

import getpass
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_LONGEST_NAME = 170 if sys.platform == "win32" else 0  # of a file below the root; Windows limits it


class CodeCache:
    """One kernel's place in the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._file = function.__name__, Path(function.__code__.co_filename)
        self._package = self._file.parents[max(function.__module__.count(".") - 1, 0)]
        self._source = _source_hash(self._file, self._package)  # now, as the files may change

    @cached_property
    def folder(self) -> Path | None:
        """The folder of the kernel's module; None if no place can be written."""
        root = _root(self._package)
        module = _short(f"{self._file} {sys.implementation.cache_tag}")
        return root and root / f"{module}-{_short(self._source)}"

    def has_code(self) -> bool:
        """Whether the kernel was compiled before, though perhaps for other arguments."""
        return self.folder is not None and (self.folder / f"{self._name}.done").exists()

    def discard(self) -> None:
        """Delete the kernel's code, as when it is damaged."""
        for file in self.folder.glob(f"*/*.{self._name}-*") if self.folder else ():
            with suppress(OSError):
                file.unlink()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Wait until no other process compiles this kernel, and keep them out meanwhile."""
        if self.folder is None:
            yield
            return
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
        with _locked(self.folder / f"{self._name}.lock"):
            yield
            with suppress(OSError):
                (self.folder / f"{self._name}.done").touch()
        for other in self.folder.parent.glob(f"{self.folder.name.partition('-')[0]}-*"):
            if other != self.folder:
                shutil.rmtree(other, ignore_errors=True)


@cache
def _root(package: Path) -> Path | None:
    """The first of the places for the cache that can be written."""
    for place in (_chosen, lambda: package / "__pycache__", _in_home, _temporary):
        with suppress(OSError, KeyError):
            (folder := place() / "kernels").mkdir(parents=True, exist_ok=True)
            (probe := folder / os.urandom(8).hex().ljust(_LONGEST_NAME, "-")).touch()
            probe.unlink()
            return folder
    return None


def _chosen() -> Path:
    if not os.environ["NUMBA_CACHE_DIR"]:
        raise KeyError
    return Path(os.environ["NUMBA_CACHE_DIR"]).absolute()


def _in_home() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("citymend", appauthor=False)


def _temporary() -> Path:
    """For accounts with no home, as in containers."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    (folder := Path(tempfile.gettempdir(), f"citymend-code-{user}")).mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"others could put code into {folder}")
    return folder


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process. SQLite has one on every platform.

    Where the file system has no locks, each process compiles for itself.
    """
    import sqlite3

    with ExitStack() as stack:
        while True:
            try:
                connection = stack.enter_context(closing(sqlite3.connect(path, timeout=0.2)))
                connection.execute("PRAGMA journal_mode = OFF")
                connection.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    stack.close()
                    continue
            break
        yield


def _short(text: str) -> str:
    """A hash of few letters, since Windows limits the length of a path."""
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:10]


@cache
def _scan(file: Path, package: Path) -> tuple[bytes, frozenset[Path]]:
    """A source file's hash, and the files of `package` that it imports at its top level."""
    source = file.read_bytes()
    names = set()
    for origin, members, module in _IMPORT.findall(source.decode()):
        if (origin or module).partition(".")[0] == package.name:
            names |= {origin or module, *(f"{origin}.{m}" for m in re.findall(r"\w+", members))}
    places = [package.parent / name.replace(".", "/") for name in names]
    files = (file for p in places for file in (p.with_suffix(".py"), p / "__init__.py"))
    return hashlib.sha256(source).digest(), frozenset(f for f in files if f.is_file())


@cache
def _source_hash(file: Path, package: Path) -> str:
    """A hash of a module, and of all that it imports from its package."""
    digests, waiting = {}, [file]
    while waiting:
        if (current := waiting.pop()) not in digests:
            digests[current], imported = _scan(current, package)
            waiting.extend(imported)
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()
