"""Undo and redo: every state that the project has been in."""

from dataclasses import dataclass

from citymend.studio_api.files import Key, Project


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    """One action, the unit that it was done to, and the project after it."""

    title: str
    key: Key | None
    project: Project


class History:
    """A list of entries with a cursor. The first entry is the project as it was opened."""

    def __init__(self, project: Project) -> None:
        self.entries = [HistoryEntry("Opened", None, project)]
        self.index = 0
        self.saved: Project | None = project

    @property
    def project(self) -> Project:
        return self.entries[self.index].project

    @property
    def unsaved(self) -> bool:
        return self.project != self.saved

    def push(self, title: str, key: Key | None, project: Project) -> None:
        """Record an action, in place of any that were undone."""
        self.entries[self.index + 1 :] = [HistoryEntry(title, key, project)]
        self.index += 1

    def go_to(self, index: int) -> Key | None:
        """Undo or redo up to an entry. Returns the unit of the last action undone or redone."""
        last = index + 1 if index < self.index else index
        self.index = index
        return self.entries[last].key
