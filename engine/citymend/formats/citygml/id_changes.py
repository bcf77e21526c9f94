"""A record of what edits did to `gml:id`s, by which xlinks and appearances are then updated."""

import json
import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from citymend.formats.citygml.appearance import id_in_key
from citymend.formats.citygml.index import IdIndex
from citymend.formats.scratch import database

_STEMS = 10_000  # id stems whose last number is remembered; bounds the memory
FRESH = "citymend-fresh"  # marks a link to the new geometry, until `update_xlinks` has run


class IdEvent(IntEnum):
    """What happened to an id of the input."""

    ALTERED = 0  # its geometry has changed, or is gone
    REMOVED = 1  # no element has the id any more
    SUCCESSOR = 2  # the detail is the id of a surface that inherits its appearances
    SAME_MATERIAL = 3  # the detail is the id of a surface that inherits only its materials
    STALE_UVS = 4  # the ring's texture coordinates no longer apply
    RETEXTURED = 5  # the detail (polygon, rings, coordinates by theme) takes the ring's image


class IdChanges:
    """The id events, new ids and edited chunks of one write, on disk. Ids are scoped by chunk."""

    def __init__(self, index: IdIndex) -> None:
        self.index = index
        self._table = database(
            "create table events(id, chunk, event, detail); create index by_id on events(id);"
            "create table made(id primary key) without rowid;"
            "create table edited(start integer primary key, data);"
            "create table due(start, links, primary key(links, start)) without rowid;"
        )
        self._counts: dict[str, int] = {}

    def record(self, name: str | None, seen_from: int, event: IdEvent, detail: Any = None) -> None:
        """Record an event for an id, as the chunk at `seen_from` resolves it."""
        chunk_start = self._chunk_start(name, seen_from) if name else None
        if name is None or chunk_start is None:
            return
        run = self._table.execute
        row = name, chunk_start, int(event), json.dumps(detail)
        run("insert into events values(?,?,?,?)", row)
        links = event == IdEvent.ALTERED
        for start in (chunk_start, *self.index.referrers(id_in_key(name), links)):
            run("insert or ignore into due values(?,?)", (start, links))

    def events(self, name: str, seen_from: int) -> dict[IdEvent, list[Any]]:
        """The details of each event of an id, in the order in which they were recorded."""
        query = "select chunk, event, detail from events where id=? order by rowid"
        rows = self._table.execute(query, (name,)).fetchall()
        found: dict[IdEvent, list[Any]] = {}
        meant = self._chunk_start(name, seen_from) if rows else None
        for chunk_start, event, detail in rows:
            if chunk_start == meant:
                found.setdefault(IdEvent(event), []).append(json.loads(detail))
        return found

    def new_id(self, stem: str) -> str:
        """An id that starts like `stem`, that XML allows, and that nothing else has."""
        stem = re.sub(r"[^A-Za-z0-9_.-]", "_", stem[:200])
        stem = stem if re.match("[A-Za-z_]", stem) else f"_{stem}"
        if len(self._counts) > _STEMS:
            self._counts.clear()
        run = self._table.execute
        while True:
            count = self._counts[stem] = self._counts.get(stem, 0) + 1
            name = f"{stem}_{count}"
            unused = self.index.chunk_start(name) is None
            if unused and run("insert or ignore into made values(?)", (name,)).rowcount:
                return name

    def keep(self, start: int, data: bytes) -> None:
        """Store the edited bytes of a chunk."""
        self._table.execute("replace into edited values(?,?)", (start, data))
        self._table.execute("insert or ignore into due values(?,1)", (start,))

    def edited(self, start: int) -> bytes | None:
        """The edited bytes of a chunk."""
        row = self._table.execute("select data from edited where start=?", (start,)).fetchone()
        return row and row[0]

    def linking_chunks(self) -> Iterable[int]:
        """The chunks that may link to altered geometry."""
        query = "select min(start) from due where links=1 and start>?"
        start = -1
        while (start := self._table.execute(query, (start,)).fetchone()[0]) is not None:
            yield start

    def affects_appearances(self, start: int) -> bool:
        """Whether a chunk may hold appearances that have to change."""
        query = "select 1 from due where links=0 and start=?"
        return self._table.execute(query, (start,)).fetchone() is not None

    def _chunk_start(self, name: str, seen_from: int) -> int | None:
        return self.index.chunk_start(id_in_key(name), seen_from)
