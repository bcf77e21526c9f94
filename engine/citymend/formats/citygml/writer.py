"""Writing a CityGML file: edit the changed pieces, mend links to them, then copy the rest."""

import codecs
import html
import re
from collections.abc import Callable, Iterator
from typing import IO
from xml.sax.saxutils import escape

from citymend.formats.citygml.dialect import Dialect
from citymend.formats.citygml.geometry import Reading
from citymend.formats.citygml.homes import Site
from citymend.formats.citygml.index import links_of
from citymend.formats.citygml.ledger import Ledger
from citymend.formats.citygml.links import Copier, mend_links
from citymend.formats.citygml.objects import readings
from citymend.formats.citygml.reader import Reader
from citymend.formats.citygml.rebuild import Rebuild
from citymend.formats.citygml.redress import redress
from citymend.formats.citygml.structure import BOUNDS, holders_of
from citymend.formats.citygml.tags import HREF, Element, children, ids_in, local, referent
from citymend.formats.citygml.tree import tidy
from citymend.formats.document import Changes, no_such_unit
from citymend.formats.images import Relocation
from citymend.formats.notes import HAS_LOD2
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import database

_SURFACE_DEPTH = 3  # levels of thematic surfaces: a wall, its openings, and one to spare
_IMAGE = re.compile(rb"(imageURI>\s*)(?:<!\[CDATA\[(.*?)\]\]>|([^<\s][^<]*?))(?=\s*</)")
_ENCODING = re.compile(rb"""^((?:\xef\xbb\xbf)?\s*<\?xml[^>]*?encoding\s*=\s*["'])([^"']*)""")


def write(
    reader: Reader, file: IO[bytes], changes: Changes, added: Changes, relocation: Relocation
) -> list[str]:
    """Write the input with its changes, and give any notes on them."""
    notes: list[str] = []
    ledger = None
    if changes or added:
        ledger = Ledger(reader.index)
        for start, keys in _by_piece(reader, changes, added):
            notes += _edit(reader, ledger, start, keys, changes, added)
        for start in ledger.linking():
            piece = reader.index.piece(start)
            data = ledger.edited(start) or reader.source.read(piece.start, piece.end)
            if b"href" in data:
                root = reader.pieces.parse(piece, data)
                mend_links(root, start, ledger, reader.textures())
                ledger.keep(start, reader.pieces.serialize(root, data))
    encode = _encoder(reader)
    for block in _blocks(reader, ledger, relocation):
        file.write(encode(block))
    return notes


def _by_piece(
    reader: Reader, changes: Changes, added: Changes
) -> Iterator[tuple[int, list[tuple[int, str, str]]]]:
    """Each piece that changes, in file order, with the rank, name and LoD of its units."""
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
    ledger: Ledger,
    start: int,
    keys: list[tuple[int, str, str]],
    changes: Changes,
    added: Changes,
) -> list[str]:
    piece = reader.index.piece(start)
    data = reader.source.read(piece.start, piece.end)
    root = reader.pieces.parse(piece, data)
    items, textures = reader.items(root), reader.textures()
    sites = {rank: Site(items[rank], Dialect(items[rank]), ledger.new_id) for rank, _, _ in keys}
    for site in sites.values():
        _own_surfaces(site.item, Copier(start, ledger, textures))
    links, first, linked = reader.links(root), ids_in(root), links_of(data)
    inputs: list[Reading] = []  # all are made before the tree changes
    for rank, name, lod in keys:
        chosen = ReadOptions(lods=frozenset([lod]))
        old = dict(readings(items[rank], data, links, textures, reader, chosen)).get(lod)
        if old is None or not old.faces or not local(items[rank]).startswith("Building"):
            raise no_such_unit(reader.source.path, (name, lod))
        inputs.append(old)
    notes = []
    for (rank, name, lod), old in zip(keys, inputs, strict=True):
        if (name, lod) in added and "2" in holders_of(items[rank], links):
            notes.append(HAS_LOD2.format(name))
        elif (name, lod) in added:
            Rebuild(sites[rank], ledger, start, old, "2", first).write(added[name, lod], linked)
        if (name, lod) in changes:
            Rebuild(sites[rank], ledger, start, old, lod, first).write(changes[name, lod], linked)
    for site in sites.values():
        for element in site.touched:
            tidy(element, site.item)
    ledger.keep(start, reader.pieces.serialize(root, data))
    return notes


def _own_surfaces(owner: Element, copier: Copier, depth: int = 0) -> None:
    """Give a building its own copy of each thematic surface that it only links to."""
    for member in children(owner):
        if local(member) in BOUNDS and depth < _SURFACE_DEPTH:
            link = member.get(HREF)
            if link and not len(member) and referent(link) not in copier.copies:
                copier.inline(member)
            for surface in children(member):
                _own_surfaces(surface, copier, depth + 1)


def _blocks(reader: Reader, ledger: Ledger | None, relocation: Relocation) -> Iterator[bytes]:
    def respelled(found: re.Match[bytes]) -> bytes:
        uri = found[2].decode() if found[3] is None else html.unescape(found[3].decode())
        path = relocation.respell(uri)
        return found[0] if path == uri else found[1] + escape(path).encode()

    at = 0
    for piece, data in reader.pieces:
        yield from reader.source.blocks(at, piece.start)
        at = piece.end
        if ledger is not None:
            data = ledger.edited(piece.start) or data
            if b"target" in data and ledger.dresses(piece.start):
                root = reader.pieces.parse(piece, data)
                redress(root, piece.start, ledger)
                data = reader.pieces.serialize(root, data)
        yield _IMAGE.sub(respelled, data) if relocation.needed and b"imageURI" in data else data
    yield from reader.source.blocks(at)


def _encoder(reader: Reader) -> Callable[[bytes], bytes]:
    """Turns blocks of UTF-8 into the input's encoding, with a declaration that is true."""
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
