"""Stage outputs as drafts, for another process to put in place if it sees the same files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

Stamp = tuple[int, int, int, int] | None  # None stands for no file


@dataclass(slots=True)
class Staging:
    """The files that some work depended on, and those that it would have written.

    Attributes:
        folder: where the drafts go; None for work that writes nothing.
        drafts: each by the real path that it is meant for.
    """

    folder: Path | None = None
    drafts: dict[Path, Path] = field(default_factory=dict)
    _stamps: dict[str, Stamp] = field(default_factory=dict)
    _real_paths: dict[str, str] = field(default_factory=dict)

    def depend_on(self, path: Path, linked: bool = False) -> None:
        """Record a file as it is now, or that there is none. With `linked`, also where it leads."""
        if (name := str(path)) not in self._stamps:
            self._stamps[name] = _stamp(name)
        for place in (str(path.parent), name)[: 1 + linked]:
            if place not in self._real_paths:
                self._real_paths[place] = _real_path(place)

    def first_difference(self) -> str | None:
        """A recorded path that is another file for this process, or that has changed since."""
        stamps = (name for name, stamp in self._stamps.items() if _stamp(name) != stamp)
        places = (name for name, real in self._real_paths.items() if _real_path(name) != real)
        return next(stamps, None) or next(places, None)

    def publish(self) -> None:
        """Put the drafts in place, in the order in which they were finished. Raises OSError."""
        for target, draft in self.drafts.items():
            draft.replace(target)


_current: ContextVar[Staging | None] = ContextVar("staging", default=None)


@contextmanager
def staged(staging: Staging) -> Iterator[None]:
    """Have this thread's outputs, and the files that it looks for, go into `staging`."""
    token = _current.set(staging)
    try:
        yield
    finally:
        _current.reset(token)


def current_staging() -> Staging | None:
    """The staging that this thread works in, if any."""
    return _current.get()


def as_written(path: Path) -> Path:
    """The file that holds what was written to `path`: its draft, or else itself."""
    staging = _current.get()
    return staging.drafts.get(Path(_real_path(str(path))), path) if staging else path


def _stamp(name: str) -> Stamp:
    """What all machines that mount a file agree on, and what no copy of it has."""
    try:
        status = os.stat(name)  # noqa: PTH116 (a tile may have thousands of images)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _real_path(name: str) -> str:
    try:
        return os.path.realpath(name)
    except (OSError, ValueError):  # a model may name anything as its image
        return name
