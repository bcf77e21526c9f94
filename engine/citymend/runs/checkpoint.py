"""The checkpoint: a run's outcomes on disk, so that memory is bounded and a run can resume.

It is an SQLite database of JSON and numbers, described in docs/command-line.md. It holds no pickle,
so it does not depend on the names of modules or classes.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import orjson

from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.runs.job import Job
from citymend.runs.project import UnitEdits
from citymend.runs.serialization import from_plain, to_json, to_plain
from citymend.runs.shape_packing import pack_shape, unpack_shape

_APPLICATION_ID = int.from_bytes(b"cmck")
_VERSION = 1
_SCHEMA = f"""
    pragma application_id = {_APPLICATION_ID};
    pragma user_version = {_VERSION};
    create table run(recipe text);
    create table files(number integer primary key, name text unique, sha256 text, written text);
    create table units(
        file integer, id text, lod text, status text, outcome text, frame blob, shape text,
        numbers blob, primary key (file, id, lod)
    );
"""
_SAVE_EVERY = 1.0  # seconds of work that a kill may cost; a commit for each unit would be slow


@dataclass(frozen=True, slots=True)
class _RunSettings:
    """What two runs must agree on to share outcomes."""

    action: str
    options: Options
    reading: ReadOptions
    edits: Mapping[str, UnitEdits] = field(default_factory=dict)
    as_declared: bool = False


class Checkpoint:
    """The outcomes of one run, file by file.

    Args:
        path: where to keep them; None for a temporary file.
        resume: whether to go on from the file at `path`, if there is one, or to replace it.

    Attributes:
        found: whether a stopped run had left such a file.
    """

    def __init__(self, path: Path | None, job: Job, resume: bool = False) -> None:
        self.path = path
        self._saved = time.monotonic()
        units = job.project.units if job.project else {}
        edits = {" ".join(key): own for key, own in units.items()}
        settings = _RunSettings(job.action, job.options, job.reading, edits, job.as_declared)
        with self._translate_errors():
            self._database = sqlite3.connect(path or "", timeout=0)
        try:
            with self._translate_errors():
                self.found = self._begin(settings, resume)
        except BaseException:
            self._database.close()
            raise

    def file(self, name: str, sha256: str) -> FileOutcomes:
        """The outcomes of one input. Those from another content of it are dropped."""
        row = self._query("select number, sha256, written from files where name = ?", name)
        if row and row[1] == sha256:
            return FileOutcomes(self, row[0], resumed=True, written=row[2])
        if row:
            self._query("delete from units where file = ?", row[0])
        self._query("replace into files(name, sha256) values (?, ?)", name, sha256)
        return FileOutcomes(self, self._query("select last_insert_rowid()")[0], False, None)

    def close(self, finished: bool) -> bool:
        """Keep the file only if the run is unfinished and has outcomes. True if it was kept."""
        keep = self.path is not None and not finished
        with suppress(sqlite3.Error):
            self._database.commit()
        with suppress(sqlite3.Error):
            keep = keep and bool(self._database.execute("select 1 from units limit 1").fetchone())
        self._database.close()
        if self.path and not keep:
            with suppress(OSError):
                self.path.unlink()
        return keep

    def _begin(self, settings: _RunSettings, resume: bool) -> bool:
        run = self._database.execute
        run("pragma locking_mode = exclusive")
        run("pragma synchronous = normal")
        if found := bool(run("select 1 from sqlite_master").fetchone()):
            if run("pragma application_id").fetchone() != (_APPLICATION_ID,):
                raise CitymendError(f"{self.path}: it is in the way, and is no checkpoint.")
            if resume:
                self._check(settings)
                return True
        drops = "".join(f"drop table if exists {name};" for name in ("run", "files", "units"))
        self._database.executescript(f"begin; {drops} {_SCHEMA}")
        run("insert into run values (?)", (to_json(settings),))
        self._database.commit()
        return found

    def _check(self, settings: _RunSettings) -> None:
        advice = "Leave out --resume to start anew."
        if self._query("pragma user_version") != (_VERSION,):
            raise CitymendError(f"{self.path}: it is from a newer citymend. {advice}")
        stored = orjson.loads(self._query("select recipe from run")[0])
        # The same flags may now set an option that the stopped run's release did not have.
        # Options that came with flags of their own were at their defaults then.
        later = ("doubt", "labels", "merge_parts", "triangulate")
        then = {name: getattr(DEFAULTS, name) for name in later} | stored["options"]
        now = to_plain(settings.options)
        stored["options"] = now | then | {"tolerances": now["tolerances"] | then["tolerances"]}
        if from_plain(_RunSettings, stored) != settings:
            raise CitymendError(f"{self.path}: that run had other options or edits. {advice}")

    def _query(self, statement: str, *values: object) -> tuple:
        """Run a statement, and give its first row or an empty one."""
        with self._translate_errors():
            row = self._database.execute(statement, values).fetchone()
            if time.monotonic() - self._saved > _SAVE_EVERY:
                self.save()
            return row or ()

    def save(self) -> None:
        """Make all that was added so far survive a kill."""
        with self._translate_errors():
            self._database.commit()
        self._saved = time.monotonic()

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        name = self.path or "the temporary folder"
        try:
            yield
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise CheckpointError(f"{name}: another run is writing this output.") from None
            raise CheckpointError(f"{name}: it cannot be written ({error}).") from None
        except (sqlite3.Error, TypeError, ValueError, LookupError) as error:
            raise CheckpointError(
                f"{name}: the checkpoint is damaged ({error}). Delete it to start anew."
            ) from None


class CheckpointError(CitymendError):
    """A checkpoint cannot be read or written. It ends the run, where other errors cost one file."""


class FileOutcomes(Mapping[tuple[str, str], Shape]):
    """One input's outcomes. As a mapping, it holds the shapes that are to be written.

    Attributes:
        resumed: whether an earlier run has worked on it.
        written: the SHA-256 of the output, if that run wrote one.
    """

    def __init__(self, owner: Checkpoint, number: int, resumed: bool, written: str | None) -> None:
        self._owner, self._number = owner, number
        self.resumed, self.written = resumed, written

    def add(self, unit: Unit, outcome: Outcome) -> None:
        """Record an outcome."""
        frame = layout = numbers = None
        if outcome.shape is not None:
            plain, numbers = pack_shape(outcome.shape)
            frame, layout = _frame_bytes(unit), to_json(plain)
        text = to_json(replace(outcome, shape=None))
        row = (self._number, *unit.key, outcome.status, text, frame, layout, numbers)
        self._owner._query("replace into units values (?, ?, ?, ?, ?, ?, ?, ?)", *row)

    def recall(self, unit: Unit) -> Outcome | None:
        """The outcome that an earlier run recorded, unless its shape is in another frame."""
        row = self._row("outcome, frame, shape, numbers", unit.key) if self.resumed else ()
        if not row or row[1] not in (None, _frame_bytes(unit)):
            return None
        with self._owner._translate_errors():
            shape = unpack_shape(orjson.loads(row[2]), row[3]) if row[2] else None
            return replace(from_plain(Outcome, orjson.loads(row[0])), shape=shape)

    def finish(self, sha256: str) -> None:
        """Record that the output was written, with this hash."""
        self._owner._query("update files set written = ? where number = ?", sha256, self._number)
        self._owner.save()

    def __getitem__(self, key: tuple[str, str]) -> Shape:
        row = self._row("status, shape, numbers", key)
        if not row or row[0] != "repaired":
            raise KeyError(key)
        return unpack_shape(orjson.loads(row[1]), row[2])

    def __contains__(self, key: object) -> bool:
        return isinstance(key, tuple) and self._row("status", key) == ("repaired",)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        with self._owner._translate_errors():
            yield from self._owner._database.execute(
                "select id, lod from units where file = ? and status = 'repaired' order by id, lod",
                (self._number,),
            )

    def __len__(self) -> int:
        statement = "select count(*) from units where file = ? and status = 'repaired'"
        return self._owner._query(statement, self._number)[0]

    def __bool__(self) -> bool:
        statement = "select 1 from units where file = ? and status = 'repaired' limit 1"
        return bool(self._owner._query(statement, self._number))

    def _row(self, columns: str, key: tuple) -> tuple:
        statement = f"select {columns} from units where file = ? and id = ? and lod = ?"
        return self._owner._query(statement, self._number, *key)


def _frame_bytes(unit: Unit) -> bytes:
    return unit.frame.origin.astype("<f8").tobytes() + unit.frame.axes.astype("<f8").tobytes()
