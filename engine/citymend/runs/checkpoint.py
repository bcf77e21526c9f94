"""The checkpoint: a run's outcomes on disk, so that memory is bounded and a run can resume.

It is an SQLite database of JSON and numbers, described in docs/command-line.md. It holds no pickle,
so it does not depend on the names of modules or classes.

A tile that a cluster does whole has checkpoints of its own, one for each attempt, in a folder
beside the run's. Whoever works on that tile next takes their outcomes over.
"""

from __future__ import annotations

import hashlib
import json
import secrets
import shutil
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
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
_TABLES = ("run", "files", "units", "notes")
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
# The notes of writing. A checkpoint of the same version may lack this table, or have a stale one.
_NOTES = "create table if not exists notes(file integer primary key, written text, sentences text)"
_ADD_UNIT = "replace into units values (?, ?, ?, ?, ?, ?, ?, ?)"
_SAVE_EVERY = 1.0  # seconds of work that a kill may cost; a commit for each unit would be slow
_POLYGONS_IN_MEMORY = 25_000  # of a file's first new shapes, some 20 MB, which are not read back


@dataclass(frozen=True, slots=True)
class _RunSettings:
    """What two runs must agree on to share outcomes."""

    action: str
    options: Options
    reading: ReadOptions
    edits: Mapping[str, UnitEdits] = field(default_factory=dict)
    as_declared: bool = False


def tiles_folder(checkpoint: Path) -> Path:
    """The folder for the checkpoints of the tiles of a run."""
    return checkpoint.with_name(f"{checkpoint.name}.tiles")


def tile_folder(tiles: Path, name: str) -> Path:
    """The folder, in a `tiles_folder`, for the checkpoints of one tile."""
    return tiles / hashlib.sha256(name.encode(errors="replace")).hexdigest()[:24]


class Checkpoint:
    """The outcomes of one run, file by file.

    Args:
        path: where to keep them; None for a temporary file.
        resume: whether to go on from the file at `path`, if there is one, or to replace it.
        tiles: the folder of the tiles' own checkpoints, if it is not that which goes with `path`.

    Attributes:
        found: whether a stopped run had left such a file.
    """

    def __init__(
        self, path: Path | None, job: Job, resume: bool = False, tiles: Path | None = None
    ) -> None:
        self.path, self._job = path, job
        self._tiles = tiles or (path and tiles_folder(path))
        self._own_tiles = None if tiles else self._tiles
        self._saved = time.monotonic()
        units = job.project.units if job.project else {}
        edits = {" ".join(key): own for key, own in units.items()}
        settings = _RunSettings(job.action, job.options, job.reading, edits, job.as_declared)
        with self._translate_errors():
            self._database = sqlite3.connect(path or "", timeout=0)
        try:
            with self._translate_errors():
                self.found = self._begin(settings, resume)
                self._database.execute(_NOTES)
        except BaseException:
            self._database.close()
            raise
        if self._own_tiles and not (resume and self.found):
            shutil.rmtree(self._own_tiles, ignore_errors=True)

    @classmethod
    def of_tile(cls, run: Path, name: str, job: Job) -> Checkpoint:
        """A new checkpoint for one tile of the run that has its own at `run`."""
        tiles = tiles_folder(run)
        return cls(tile_folder(tiles, name) / secrets.token_hex(8), job, tiles=tiles)

    def file(self, name: str, sha256: str) -> FileOutcomes:
        """The outcomes of one input. Those from another content of it are dropped."""
        for other in self._attempts_at(name):
            with suppress(CitymendError):  # it is damaged, or its worker has not stopped yet
                earlier = Checkpoint(other, self._job, True, self._tiles)
                with closing(earlier._database):
                    if earlier._file_row(name)[1:2] == (sha256,):
                        earlier._copy_file(name, self)
                with suppress(OSError):
                    other.unlink()
        return self._own_file(name, sha256)

    def hand_over(self, name: str) -> None:
        """Move a file's outcomes to where the worker that gets the whole tile will find them."""
        if self.path and (row := self._file_row(name)):
            tile = Checkpoint.of_tile(self.path, name, self._job)
            with closing(tile._database):
                self._copy_file(name, tile)
            self._query("delete from units where file = ?", row[0])
            self._query("delete from files where number = ?", row[0])

    def close(self, finished: bool) -> bool:
        """Keep the file only if the run is unfinished and has outcomes. True if it was kept."""
        keep = self.path is not None and not finished
        with suppress(sqlite3.Error):
            self._database.commit()
        with suppress(sqlite3.Error, OSError):
            keep = keep and bool(
                self._database.execute("select 1 from units limit 1").fetchone()
                or (self._own_tiles and any(self._own_tiles.glob("*/*")))
            )
        if self._own_tiles and not keep:
            shutil.rmtree(self._own_tiles, ignore_errors=True)
        self._database.close()
        if self.path and not keep:
            with suppress(OSError):
                self.path.unlink()
        return keep

    def _file_row(self, name: str) -> tuple:
        return self._query("select number, sha256, written from files where name = ?", name)

    def _own_file(self, name: str, sha256: str) -> FileOutcomes:
        row = self._file_row(name)
        if row and row[1] == sha256:
            return FileOutcomes(self, row[0], resumed=True, written=row[2])
        if row:
            self._query("delete from units where file = ?", row[0])
        self._query("replace into files(name, sha256) values (?, ?)", name, sha256)
        return FileOutcomes(self, self._query("select last_insert_rowid()")[0], False, None)

    def _attempts_at(self, name: str) -> list[Path]:
        """The checkpoints that others have made of a tile. SQLite's journals have a dash."""
        try:
            files = sorted(tile_folder(self._tiles, name).iterdir()) if self._tiles else []
        except OSError:
            return []
        return [file for file in files if file != self.path and "-" not in file.name]

    def _copy_file(self, name: str, target: Checkpoint) -> None:
        number, sha256, written = self._file_row(name)
        outcomes = target._own_file(name, sha256)
        columns = "id, lod, status, outcome, frame, shape, numbers"
        with target._translate_errors():
            rows = self._database.execute(
                f"select ?, {columns} from units where file = ?", (outcomes._number, number)
            )
            target._database.executemany(_ADD_UNIT, rows)
        if written:
            outcomes.finish(written, FileOutcomes(self, number, True, written).notes())
        target.save()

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
        drops = "".join(f"drop table if exists {name};" for name in _TABLES)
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
        self._in_memory: dict[tuple[str, str], Shape] = {}
        self._room = _POLYGONS_IN_MEMORY

    def add(self, unit: Unit, outcome: Outcome) -> None:
        """Record an outcome."""
        frame = layout = numbers = None
        if outcome.shape is not None:
            plain, numbers = pack_shape(outcome.shape)
            frame, layout = _frame_bytes(unit), to_json(plain)
        text = to_json(replace(outcome, shape=None))
        row = (self._number, *unit.key, outcome.status, text, frame, layout, numbers)
        self._owner._query(_ADD_UNIT, *row)
        self._in_memory.pop(unit.key, None)
        if outcome.status == "repaired" and outcome.shape is not None and self._room > 0:
            self._in_memory[unit.key] = outcome.shape
            self._room -= len(outcome.shape.polygons) + 1

    def recall(self, unit: Unit) -> Outcome | None:
        """The outcome that an earlier run recorded, unless its shape is in another frame."""
        row = self._row("outcome, frame, shape, numbers", unit.key) if self.resumed else ()
        if not row or row[1] not in (None, _frame_bytes(unit)):
            return None
        with self._owner._translate_errors():
            shape = unpack_shape(orjson.loads(row[2]), row[3]) if row[2] else None
            return replace(from_plain(Outcome, orjson.loads(row[0])), shape=shape)

    def notes(self) -> list[str]:
        """The notes that came of writing the output, where an earlier run wrote it."""
        statement = "select sentences from notes where file = ? and written = ?"
        row = self._owner._query(statement, self._number, self.written)
        with self._owner._translate_errors():
            return list(from_plain(tuple[str, ...], json.loads(row[0]))) if row else []

    def finish(self, sha256: str, notes: Sequence[str]) -> None:
        """Record that the output was written, with this hash and these notes."""
        self._owner._query("update files set written = ? where number = ?", sha256, self._number)
        sentences = json.dumps(list(notes))  # unlike orjson, it takes any file's name
        self._owner._query("replace into notes values (?, ?, ?)", self._number, sha256, sentences)
        self._owner.save()

    def __getitem__(self, key: tuple[str, str]) -> Shape:
        if key in self._in_memory:
            return self._in_memory[key]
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
