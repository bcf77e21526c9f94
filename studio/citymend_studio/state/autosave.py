"""Autosave. Unsaved work is kept in the user's data folder until it is saved or discarded."""

import os
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs
import psutil

from citymend.studio_api.data import CitymendError
from citymend.studio_api.files import SUFFIX, Project, load_project, save_project
from citymend_studio.state.events import Changed
from citymend_studio.state.session import Session


@dataclass(frozen=True, slots=True)
class UnsavedWork:
    """The autosave of a studio that crashed, and the project file that it belonged to, if any."""

    path: Path
    project: Project
    origin: Path | None

    def discard(self) -> None:
        _remove(self.path)


def unsaved_work() -> list[UnsavedWork]:
    """The autosaves of studios that no longer run, newest first."""
    found = []
    for path in _folder().glob(f"*{SUFFIX}"):
        with suppress(CitymendError, OSError, ValueError):
            process, started, _ = path.stem.split("-")
            if _started(int(process)) != started:
                origin = path.with_suffix(".origin").read_text("utf-8")
                work = UnsavedWork(path, load_project(path), Path(origin) if origin else None)
                found.append((path.stat().st_mtime, work))
    return [work for _, work in sorted(found, key=lambda each: -each[0])]


class Autosave:
    """Writes a session's project after each change, on a thread so that a slow disk is no stall."""

    def __init__(self, session: Session) -> None:
        name = f"{os.getpid()}-{_started(os.getpid())}-{uuid.uuid4().hex[:8]}{SUFFIX}"
        self.path = _folder() / name
        self._session = session
        self._writer = ThreadPoolExecutor(1)
        self._warned = False
        session.events.changed.connect(self._on_change)

    def close(self) -> None:
        """Delete the autosave, as the session ends in good order."""
        self._writer.shutdown()
        _remove(self.path)

    def _on_change(self, change: Changed) -> None:
        session = self._session
        if Changed.PROJECT not in change:
            return
        if session.project.history.unsaved:
            written = self._writer.submit(
                self._write, session.project.with_solids(), session.project.path
            )
            session.jobs.watch(written, lambda _: None, self._warn)
        else:
            self._writer.submit(_remove, self.path)

    def _write(self, project: Project, origin: Path | None) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.with_suffix(".origin").write_text(str(origin or ""), "utf-8")
        save_project(project, self.path)

    def _warn(self, error: BaseException) -> None:
        if not self._warned:
            self._warned = True
            self._session.events.noticed.emit(f"Autosave does not work, so save often. {error}")


def _folder() -> Path:
    return platformdirs.user_data_path("citymend", appauthor=False) / "recovery"


def _started(process: int) -> str | None:
    """When a process started, which tells it from a later one with the same number."""
    try:
        return str(int(psutil.Process(process).create_time()))
    except psutil.Error:
        return None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
        path.with_suffix(".origin").unlink(missing_ok=True)
