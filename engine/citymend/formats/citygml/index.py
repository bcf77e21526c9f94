"""An index of the `gml:id`s of a file, and of the references between its chunks."""

import html
import re
from functools import lru_cache

from citymend.formats.citygml.chunks import Chunk, ChunkedFile
from citymend.formats.citygml.tags import Element, ids_in, referent
from citymend.formats.scratch import database

_VALUE = rb"""\s*=\s*["']((?<=")[^"]*|[^']*)"""
_IDS = re.compile(rb":id" + _VALUE)
_LINKS = re.compile(rb":href" + _VALUE)
_TARGETS = [
    re.compile(pattern)
    for pattern in (
        rb"uri" + _VALUE,
        rb"ring" + _VALUE,
        rb"target>\s*([^<\s][^<]*)<",
        rb"ring>\s*([^<\s][^<]*)<",
    )
]


def _texts(values: list[bytes]) -> list[str]:
    text = b"\0".join(values).decode()
    return (html.unescape(text) if "&" in text else text).split("\0") if values else []


def ids_of(data: bytes) -> set[str]:
    """The ids in some XML, found without parsing it."""
    return set(_texts(_IDS.findall(data)))


def links_of(data: bytes) -> set[str]:
    """The ids that xlinks name."""
    return set(map(referent, _texts(_LINKS.findall(data))))


def targets_of(data: bytes) -> set[str]:
    """The ids of the surfaces and rings that materials and textures are put on."""
    if b"target" not in data:
        return set()
    return set(map(referent, _texts([v for pattern in _TARGETS for v in pattern.findall(data)])))


class IdIndex:
    """The chunk of each id, kept on disk. A chunk is identified by its start offset."""

    def __init__(self, chunks: ChunkedFile) -> None:
        self._chunks = chunks
        self._table = database(
            "create table chunks(start integer primary key, end, context);"
            "create table contexts(number integer primary key, opening, closing);"
            "create table ids(id, start); create table refs(id, start, is_link);"
        )
        run, many = self._table.execute, self._table.executemany
        opening, context = None, 0
        for chunk, data in chunks:
            if chunk.opening is not opening:
                opening, context = chunk.opening, context + 1
                run("insert into contexts values(?,?,?)", (context, opening, chunk.closing))
            run("insert into chunks values(?,?,?)", (chunk.start, chunk.end, context))
            ids = ids_of(data)
            many("insert into ids values(?,?)", [(name, chunk.start) for name in ids])
            for is_link, names in enumerate((targets_of(data), links_of(data))):
                rows = [(name, chunk.start, is_link) for name in names - ids]
                many("insert into refs values(?,?,?)", rows)
        run("create index by_id on ids(id, start)")
        run("create index by_ref on refs(id)")
        self.tree = lru_cache(maxsize=16)(self._tree)

    def chunk(self, start: int) -> tuple[Chunk, bytes]:
        """The chunk that starts at an offset, and its bytes."""
        query = "select end, opening, closing from chunks, contexts"
        row = self._table.execute(f"{query} where start=? and number=context", (start,)).fetchone()
        return Chunk(start, *row), self._chunks.source.read(start, row[0])

    def chunk_start(self, name: str, seen_from: int = -1) -> int | None:
        """The start of the chunk that defines an id: `seen_from` if it does, or else the first."""
        run = self._table.execute
        row = run("select start from ids where id=? and start=?", (name, seen_from)).fetchone()
        return (row or run("select min(start) from ids where id=?", (name,)).fetchone())[0]

    def referrers(self, name: str, links: bool) -> list[int]:
        """The other chunks that refer to an id: by xlink if `links`, or else by an appearance."""
        query = "select start from refs where id=? and is_link=?"
        return [start for (start,) in self._table.execute(query, (name, links))]

    def element(self, name: str, seen_from: int = -1) -> Element | None:
        """The element with an id, as the input has it. It must not be changed."""
        start = self.chunk_start(name, seen_from)
        return None if start is None else self.tree(start).get(name)

    def _tree(self, start: int) -> dict[str, Element]:
        return ids_in(self._chunks.parse(*self.chunk(start)))
