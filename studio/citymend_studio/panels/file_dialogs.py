"""The File menu's dialogues for opening, saving and exporting, which ask before work is lost."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

import citymend_assets
from citymend.studio_api.files import EXTENSIONS, PACKINGS, SUFFIX, unpacked_name
from citymend.studio_api.runs import file_on_disk
from citymend_studio import film
from citymend_studio.panels.commands import Command
from citymend_studio.panels.dialogs import Answers, Role, ask
from citymend_studio.state import autosave, files, measuring
from citymend_studio.state.activities import Activity
from citymend_studio.state.city import UnitRow
from citymend_studio.state.lesson_file import LESSON_SUFFIX
from citymend_studio.state.lessons import SAMPLES, Lesson, Sample, lessons
from citymend_studio.state.names import counted
from citymend_studio.state.session import Session
from citymend_studio.viewport.widget import Viewport

_MOST_RECENT = 10
_MODELS = " ".join(f"*{suffix}" for suffix in (*EXTENSIONS, *PACKINGS))


class FileDialogs:
    def __init__(self, window: QWidget, session: Session, viewport: Viewport, settings: QSettings):
        self._window, self._session = window, session
        self._viewport, self._settings = viewport, settings
        self.recent = QMenu("Open recent", window)
        self.recent.aboutToShow.connect(self._list_recent)
        session.events.used.connect(self._remember)

    def commands(self) -> dict[str, Command | QMenu]:
        session = self._session

        def opening(open_it: Callable[[Session, Any], None], example: Sample | Lesson) -> Command:
            run = partial(self.confirm_then, partial(open_it, session, example))
            return Command(run, text=example.title, tip=example.summary)

        measurable = partial(measuring.can_measure, session)
        picture = partial(self._export_view, "picture", ".png", ["PNG picture (*.png)"])
        video = partial(self._export_view, "film", ".gif", ["GIF (*.gif)", "MP4 video (*.mp4)"])
        page = partial(self._export_view, "web page", ".html", ["Web page (*.html)"])
        return {
            "open": Command(self._browse),
            "recent": self.recent,
            "save": Command(self.save, lambda: session.city),
            "save-as": Command(self._save_as, lambda: session.city),
            "save-lesson": Command(self._save_lesson, lambda: session.lesson),
            "export": Command(self._export, lambda: session.city and not session.city.is_lesson),
            "table": Command(partial(self._export_table, False), measurable),
            "surface-table": Command(partial(self._export_table, True), measurable),
            "picture": Command(picture, lambda: session.city),
            "film": Command(video, lambda: session.replay and session.replay.cells),
            "page": Command(page, lambda: session.replay and session.replay.cells),
            **{f"open-sample-{each.name}": opening(files.open_sample, each) for each in SAMPLES},
            **{f"open-lesson-{each.name}": opening(files.open_lesson, each) for each in lessons()},
        }

    def open(self, path: Path) -> None:
        self.confirm_then(partial(files.open_file, self._session, path))

    def confirm_then(self, then: Callable[[], object]) -> None:
        """Call `then`, after asking about any unsaved edits or half-written file."""

        def writing() -> list[Activity]:
            return [activity for activity in self._session.activities.running if activity.writes]

        def abandon() -> None:
            self._session.activities.stop(*writing())
            then()

        if writing():
            choices: Answers = {
                "Wait": (Role.RejectRole, None),
                "Abandon it": (Role.DestructiveRole, partial(self._confirm_unsaved, abandon)),
            }
            text = "Going on now leaves it unwritten."
            ask(self._window, "A file is still being written", text, choices)
        else:
            self._confirm_unsaved(then)

    def _confirm_unsaved(self, then: Callable[[], object]) -> None:
        """Ask about each lesson that has unsaved stops, and then about the project."""
        session = self._session
        unsaved = [(i, row) for i, row in enumerate(session.project.rows) if row.lesson_unsaved]

        def ask_about(rest: list[tuple[int, UnitRow]]) -> None:
            if not rest:
                self._confirm_project(then)
                return
            (index, row), go_on = rest[0], partial(ask_about, rest[1:])
            session.select(index)
            answers: Answers = {
                "Save lesson": (Role.AcceptRole, partial(self._save_lesson, go_on)),
                "Discard": (Role.DestructiveRole, go_on),
                "Cancel": (Role.RejectRole, None),
            }
            text = f"Your stops on {row.name} are not in a lesson file yet."
            ask(self._window, "Save your lesson?", text, answers)

        ask_about(unsaved)

    def _confirm_project(self, then: Callable[[], object]) -> None:
        if not self._session.project.history.unsaved:
            then()
            return
        answers: Answers = {
            "Save project": (Role.AcceptRole, partial(self.save, then)),
            "Discard": (Role.DestructiveRole, then),
            "Cancel": (Role.RejectRole, None),
        }
        text = "Your edits and decisions are not in a project file yet."
        ask(self._window, "Save your work?", text, answers)

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._session.project.path is None:
            self._save_as(then)
        elif files.save(self._session, self._session.project.path):
            then()

    def offer_recovery(self) -> None:
        """Offer the work that a crash left behind, if there is any."""
        for left in autosave.unsaved_work()[:1]:
            edited, name = counted(len(left.project.units), "building"), left.project.source.name
            answers: Answers = {
                "Restore": (Role.AcceptRole, partial(files.restore, self._session, left)),
                "Discard": (Role.DestructiveRole, left.discard),
                "Not now": (Role.RejectRole, None),
            }
            text = f"The studio did not close properly. Your edits to {edited} of {name} were kept."
            ask(self._window, "Restore unsaved work?", text, answers)

    def _browse(self) -> None:
        kinds = [
            f"Models, projects, reports and lessons ({_MODELS} *{SUFFIX} *{LESSON_SUFFIX})",
            "All files (*)",
        ]
        self._choose("Open", None, kinds, self.open)

    def _save_as(self, then: Callable[[], object] = lambda: None) -> None:
        def save(path: Path) -> None:
            if files.save(self._session, path):
                then()

        self._choose("Save project", self._names()[0] + SUFFIX, [f"Projects (*{SUFFIX})"], save)

    def _save_lesson(self, then: Callable[[], object] = lambda: None) -> None:
        def save(path: Path) -> None:
            if files.save_lesson(self._session, path):
                then()

        name = self._names()[0] + LESSON_SUFFIX
        self._choose("Save lesson", name, [f"Lessons (*{LESSON_SUFFIX})"], save)

    def _export(self) -> None:
        stem, suffix = self._names()
        kinds = [f"The input's format (*{suffix})", f"Any format, by its extension ({_MODELS})"]
        save = partial(files.export, self._session)
        self._choose("Save repaired file", f"{stem}-repaired{suffix}", kinds, save)

    def _export_table(self, surfaces: bool) -> None:
        what = "surfaces" if surfaces else "measures"
        kinds = ["CSV table (*.csv)", "GeoPackage (*.gpkg)"]
        save = partial(measuring.export, self._session, surfaces=surfaces)
        self._choose(f"Export the {what}", f"{self._names()[0]}-{what}.csv", kinds, save)

    def _export_view(self, what: str, suffix: str, kinds: list[str]) -> None:
        save = partial(film.export, self._session, self._viewport.eye)
        self._choose(f"Export a {what}", self._names()[0] + suffix, kinds, save)

    def _names(self) -> tuple[str, str]:
        """The source's name without its format's extension, and that extension."""
        name = unpacked_name(self._session.project.current.source)
        suffix = name.suffix
        if name.stem.lower().endswith(".city"):
            suffix = name.name[-len(suffix) - 5 :]
        return name.name.removesuffix(suffix), suffix

    def _choose(
        self, title: str, name: str | None, kinds: list[str], chosen: Callable[[Path], object]
    ) -> None:
        """Ask for a file to open or, given a name to suggest, one to write."""
        source = self._session.project.current.source
        folder = Path.cwd() if _is_shipped(source) else file_on_disk(source).parent
        dialog = QFileDialog(self._window, title, str(folder))
        dialog.setNameFilters(kinds)
        dialog.setFileMode(
            QFileDialog.FileMode.ExistingFile if name is None else QFileDialog.FileMode.AnyFile
        )
        if name is not None:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.filterSelected.connect(partial(_complete_names, dialog))
            _complete_names(dialog, kinds[0])
            dialog.selectFile(name)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: chosen(Path(dialog.selectedFiles()[0])))
        dialog.open()

    def _recent_paths(self) -> list[str]:
        stored = self._settings.value("recent", [], list)
        return [str(path) for path in stored] if isinstance(stored, list) else []

    def _remember(self, path: Path) -> None:
        if not _is_shipped(path):
            paths = dict.fromkeys([str(path), *self._recent_paths()])
            self._settings.setValue("recent", list(paths)[:_MOST_RECENT])

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in map(Path, self._recent_paths()):
            text = f"{path.name}\t{path.parent}".replace("&", "&&")
            self.recent.addAction(text, partial(self.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No recent files").setEnabled(False)


def _complete_names(dialog: QFileDialog, kind: str) -> None:
    """Give a name that is typed with no extension that of the chosen kind, if it has just one."""
    if kind.count("*") == 1:
        dialog.setDefaultSuffix(kind.partition("*")[2].rstrip(")"))


def _is_shipped(path: Path) -> bool:
    return path.is_relative_to(citymend_assets.path("samples").parent)
