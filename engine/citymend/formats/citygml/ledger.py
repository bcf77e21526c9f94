"""What an edit did to ids, so that links and appearances anywhere in the file can follow."""

import json
import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from citymend.formats.citygml.appearance import anchor_of
from citymend.formats.citygml.index import Index
from citymend.formats.scratch import database

_STEMS = 10_000  # id stems whose last number is remembered; bounds the memory
FRESH = "citymend-fresh"  # marks, until links are mended, those that mean the new geometry


class Fact(IntEnum):
    """What can be said of an id of the input."""

    ALTERED = 0  # it stands for other geometry than before, or for none
    GONE = 1  # nothing has it any more
    HEIR = 2  # the surface in the detail takes its appearances too
    LIKE = 3  # the surface in the detail takes its materials
    STALE = 4  # the ring's texture coordinates no longer apply
    PAINTED = 5  # the detail (polygon, rings, coordinates by theme) takes the ring's image


class Ledger:
    """Facts, new ids and edited pieces, on disk. An id is known together with its piece."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self._table = database(
            "create table facts(id, home, fact, detail); create index by_id on facts(id);"
            "create table made(id primary key) without rowid;"
            "create table edited(start integer primary key, data);"
            "create table due(start, links, primary key(links, start)) without rowid;"
        )
        self._counts: dict[str, int] = {}

    def record(self, name: str | None, seen_from: int, fact: Fact, detail: Any = None) -> None:
        """Note a fact about the id that a piece means by a name."""
        home = self._home(name, seen_from) if name else None
        if name is None or home is None:
            return
        run = self._table.execute
        run("insert into facts values(?,?,?,?)", (name, home, int(fact), json.dumps(detail)))
        links = fact == Fact.ALTERED
        for start in (home, *self.index.referrers(anchor_of(name), links)):
            run("insert or ignore into due values(?,?)", (start, links))

    def facts(self, name: str, seen_from: int) -> dict[Fact, list[Any]]:
        """The details of each fact about an id, in the order in which they were recorded."""
        query = "select home, fact, detail from facts where id=? order by rowid"
        rows = self._table.execute(query, (name,)).fetchall()
        found: dict[Fact, list[Any]] = {}
        meant = self._home(name, seen_from) if rows else None
        for home, fact, detail in rows:
            if home == meant:
                found.setdefault(Fact(fact), []).append(json.loads(detail))
        return found

    def new_id(self, stem: str) -> str:
        """An id that starts like `stem`, that XML allows, and that nothing else has."""
        stem = re.sub(r"[^A-Za-z0-9_.-]", "_", stem[:200])
        stem = stem if re.match("[A-Za-z_]", stem) else f"_{stem}"
        if len(self._counts) > _STEMS:
            self._counts.clear()
        while True:
            count = self._counts[stem] = self._counts.get(stem, 0) + 1
            name = f"{stem}_{count}"
            claim = "insert or ignore into made values(?)"
            if self.index.home(name) is None and self._table.execute(claim, (name,)).rowcount:
                return name

    def keep(self, start: int, data: bytes) -> None:
        """Store the edited bytes of a piece."""
        self._table.execute("replace into edited values(?,?)", (start, data))
        self._table.execute("insert or ignore into due values(?,1)", (start,))

    def edited(self, start: int) -> bytes | None:
        """The edited bytes of a piece."""
        row = self._table.execute("select data from edited where start=?", (start,)).fetchone()
        return row and row[0]

    def linking(self) -> Iterable[int]:
        """The pieces that may link to altered geometry."""
        query = "select min(start) from due where links=1 and start>?"
        start = -1
        while (start := self._table.execute(query, (start,)).fetchone()[0]) is not None:
            yield start

    def dresses(self, start: int) -> bool:
        """Whether a piece may hold appearances that have to change."""
        query = "select 1 from due where links=0 and start=?"
        return self._table.execute(query, (start,)).fetchone() is not None

    def _home(self, name: str, seen_from: int) -> int | None:
        return self.index.home(anchor_of(name), seen_from)
