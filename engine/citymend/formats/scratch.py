"""Temporary SQLite tables, which keep memory from growing with the size of a file."""

import sqlite3
from collections import deque
from collections.abc import Iterable


def database(schema: str) -> sqlite3.Connection:
    """Open a temporary database with a schema. It is deleted when the connection closes."""
    connection = sqlite3.connect("", check_same_thread=False)
    connection.executescript(f"pragma journal_mode=off; pragma synchronous=off; {schema}")
    return connection


class ObjectNames:
    """Gives each object of a file a unique name, and records where the object is."""

    def __init__(self) -> None:
        self._table = database(
            "create table names(name primary key, place, rank) without rowid;"
            "create index places on names(place);"
            "create table repeats(name primary key, count) without rowid;"
        )
        self._unnamed = 0

    def add(self, given: str | None, place: int, rank: int = 0) -> str:
        """The name for an object: its id, `id~2` for the second with that id, `#0` for none."""
        if not given:
            given, self._unnamed = f"#{self._unnamed}", self._unnamed + 1
        name = given = given.encode(errors="replace").decode()
        run = self._table.execute
        while not run("insert or ignore into names values(?,?,?)", (name, place, rank)).rowcount:
            last = run("select count from repeats where name=?", (given,)).fetchone()
            count = last[0] + 1 if last else 2
            run("replace into repeats values(?,?)", (given, count))
            name = f"{given}~{count}"
        return name

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def find(self, name: str) -> tuple[int, int] | None:
        """An object's place (a byte offset) and its rank among the objects there."""
        name = name.encode(errors="replace").decode()
        return self._table.execute("select place, rank from names where name=?", (name,)).fetchone()

    def at(self, place: int) -> list[str]:
        """The names at one place, in the order of their ranks."""
        query = "select name from names where place=? order by rank"
        return [name for (name,) in self._table.execute(query, (place,))]


class StreamedNames:
    """The object names of a file that is read in passes, each of which names the objects anew.

    A pass sets `partial` when it starts, and `complete` when it ends.
    """

    partial: ObjectNames | None = None
    complete: ObjectNames | None = None

    def get(self, new_pass: Iterable[object], name: str | None = None) -> ObjectNames:
        """All names, or those so far if `name` is among them. `new_pass` is run only if needed."""
        if name is not None and self.partial and name in self.partial:
            return self.partial
        if self.complete is None:
            deque(new_pass, maxlen=0)
        assert self.complete is not None
        return self.complete
