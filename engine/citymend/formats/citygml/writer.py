"""Writing a CityGML file: edit the changed chunks, update xlinks and appearances, copy the rest."""

import codecs
import html
import re
from collections.abc import Callable, Iterator
from typing import IO
from xml.sax.saxutils import escape

from citymend.formats.citygml.appearance_update import update_appearances
from citymend.formats.citygml.dialect import Dialect
from citymend.formats.citygml.geometry import GmlGeometry
from citymend.formats.citygml.id_changes import IdChanges
from citymend.formats.citygml.index import links_of
from citymend.formats.citygml.objects import geometries_of
from citymend.formats.citygml.properties import BOUNDS, geometry_properties
from citymend.formats.citygml.reader import Reader
from citymend.formats.citygml.shape_writer import ShapeWriter
from citymend.formats.citygml.surface_owners import BuildingEdit
from citymend.formats.citygml.tags import HREF, Element, children, ids_in, local, referent
from citymend.formats.citygml.tree import indent_like
from citymend.formats.citygml.xlink_update import ElementCopier, update_xlinks
from citymend.formats.document import Changes, no_such_unit
from citymend.formats.notes import HAS_LOD2
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import database
from citymend.formats.sidecars import PathRelocator

_SURFACE_DEPTH = 3  # levels of thematic surfaces: a wall, its openings, and one to spare
_IMAGE = re.compile(rb"(imageURI>\s*)(?:<!\[CDATA\[(.*?)\]\]>|([^<\s][^<]*?))(?=\s*</)")
_ENCODING = re.compile(rb"""^((?:\xef\xbb\xbf)?\s*<\?xml[^>]*?encoding\s*=\s*["'])([^"']*)""")


def write(
    reader: Reader, file: IO[bytes], changes: Changes, added: Changes, relocator: PathRelocator
) -> list[str]:
    """Write the input with its changes, and return any notes."""
    notes: list[str] = []
    id_changes = None
    if changes or added:
        id_changes = IdChanges(reader.index)
        for start, keys in _by_chunk(reader, changes, added):
            notes += _edit(reader, id_changes, start, keys, changes, added)
        for start in id_changes.linking_chunks():
            chunk = reader.index.chunk(start)
            data = id_changes.edited(start) or reader.source.read(chunk.start, chunk.end)
            if b"href" in data:
                root = reader.chunks.parse(chunk, data)
                update_xlinks(root, start, id_changes, reader.textures())
                id_changes.keep(start, reader.chunks.serialize(root, data))
    encode = _encoder(reader)
    for block in _blocks(reader, id_changes, relocator):
        file.write(encode(block))
    return notes


def _by_chunk(
    reader: Reader, changes: Changes, added: Changes
) -> Iterator[tuple[int, list[tuple[int, str, str]]]]:
    """Each chunk that changes, in file order, with the rank, name and LoD of its units."""
    table = database("create table keys(start, rank, name, lod, primary key(start, rank, lod));")
    for mapping in (changes, added):
        for key in mapping:
            found = reader.names.find(key[0])
            if found is None:
                raise no_such_unit(reader.source.path, key)
            table.execute("insert or ignore into keys values(?,?,?,?)", (*found, *key))
    for (start,) in table.execute("select distinct start from keys order by start"):
        query = "select rank, name, lod from keys where start=? order by rank, lod"
        yield start, table.execute(query, (start,)).fetchall()


def _edit(
    reader: Reader,
    id_changes: IdChanges,
    start: int,
    keys: list[tuple[int, str, str]],
    changes: Changes,
    added: Changes,
) -> list[str]:
    chunk = reader.index.chunk(start)
    data = reader.source.read(chunk.start, chunk.end)
    root = reader.chunks.parse(chunk, data)
    items, textures = reader.items(root), reader.textures()
    edits = {
        rank: BuildingEdit(items[rank], Dialect(items[rank]), id_changes.new_id)
        for rank, _, _ in keys
    }
    for edit in edits.values():
        _own_surfaces(edit.item, ElementCopier(start, id_changes, textures))
    links, first, linked = reader.links(root), ids_in(root), links_of(data)
    inputs: list[GmlGeometry] = []  # all are made before the tree changes
    for rank, name, lod in keys:
        chosen = ReadOptions(lods=frozenset([lod]))
        old = dict(geometries_of(items[rank], data, links, textures, reader, chosen)).get(lod)
        if old is None or not old.faces or not local(items[rank]).startswith("Building"):
            raise no_such_unit(reader.source.path, (name, lod))
        inputs.append(old)
    notes = []
    for (rank, name, lod), old in zip(keys, inputs, strict=True):
        key, edit = (name, lod), edits[rank]
        if key in added and "2" in geometry_properties(items[rank], links):
            notes.append(HAS_LOD2.format(name))
        elif key in added:
            ShapeWriter(edit, id_changes, start, old, "2", first).write(added[key], linked)
        if key in changes:
            ShapeWriter(edit, id_changes, start, old, lod, first).write(changes[key], linked)
    for edit in edits.values():
        for element in edit.touched:
            indent_like(element, edit.item)
    id_changes.keep(start, reader.chunks.serialize(root, data))
    return notes


def _own_surfaces(owner: Element, copier: ElementCopier, depth: int = 0) -> None:
    """Give a building its own copy of each thematic surface that it only links to."""
    for member in children(owner):
        if local(member) in BOUNDS and depth < _SURFACE_DEPTH:
            link = member.get(HREF)
            if link and not len(member) and referent(link) not in copier.copies:
                copier.inline(member)
            for surface in children(member):
                _own_surfaces(surface, copier, depth + 1)


def _blocks(
    reader: Reader, id_changes: IdChanges | None, relocator: PathRelocator
) -> Iterator[bytes]:
    def relocated(found: re.Match[bytes]) -> bytes:
        uri = found[2].decode() if found[3] is None else html.unescape(found[3].decode())
        path = relocator.relocate(uri)
        return found[0] if path == uri else found[1] + escape(path).encode()

    at = 0
    for chunk, data in reader.chunks:
        yield from reader.source.blocks(at, chunk.start)
        at = chunk.end
        if id_changes is not None:
            data = id_changes.edited(chunk.start) or data
            if b"target" in data and id_changes.affects_appearances(chunk.start):
                root = reader.chunks.parse(chunk, data)
                update_appearances(root, chunk.start, id_changes)
                data = reader.chunks.serialize(root, data)
        yield _IMAGE.sub(relocated, data) if relocator.needed and b"imageURI" in data else data
    yield from reader.source.blocks(at)


def _encoder(reader: Reader) -> Callable[[bytes], bytes]:
    """A function from UTF-8 blocks to the output's encoding, with a true XML declaration."""
    source = reader.source
    declared = _ENCODING.match(source.read(0, 512))
    try:
        said = codecs.lookup(declared[2].decode()).name if declared else "utf-8"
    except (LookupError, ValueError):
        said = ""
    wide = source.encoding.startswith(("utf-16", "utf-32")) and source.read(0, 3) == codecs.BOM_UTF8
    true = source.encoding.startswith(said) if wide and declared else said == source.encoding
    target = source.encoding if true and said else "utf-8"
    decoder = codecs.getincrementaldecoder("utf-8")()
    encoder = codecs.getincrementalencoder(target)("xmlcharrefreplace")
    first = True

    def encode(block: bytes) -> bytes:
        nonlocal first
        if first and target == "utf-8" and said != "utf-8":
            block = _ENCODING.sub(rb"\1UTF-8", block)
        first = False
        return block if target == "utf-8" else encoder.encode(decoder.decode(block))

    return encode
