"""Writing a CityGML file: edit the changed chunks, update xlinks and appearances, copy the rest."""

import codecs
import html
import re
from collections.abc import Iterator
from itertools import chain, groupby
from operator import itemgetter
from xml.sax.saxutils import escape

import numpy as np

from citymend.formats.citygml import geometry
from citymend.formats.citygml.appearance_update import update_appearances
from citymend.formats.citygml.chunks import Chunk
from citymend.formats.citygml.dialect import Dialect
from citymend.formats.citygml.document import CityGmlDocument
from citymend.formats.citygml.envelopes import fit_envelopes, update_envelope
from citymend.formats.citygml.fragment import items_of
from citymend.formats.citygml.geometry import GmlGeometry
from citymend.formats.citygml.id_changes import IdChanges
from citymend.formats.citygml.index import links_of
from citymend.formats.citygml.merged_parts import dissolve, merged_geometry
from citymend.formats.citygml.other_types import fitted, fold_geometry, takes_any_geometry
from citymend.formats.citygml.properties import BOUNDS, geometry_properties
from citymend.formats.citygml.shape_writer import ShapeWriter
from citymend.formats.citygml.surface_owners import BuildingEdit
from citymend.formats.citygml.tags import HREF, Element, children, ids_in, local, referent
from citymend.formats.citygml.tree import indent_like
from citymend.formats.citygml.xlink_update import ElementCopier, update_xlinks
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.document import Revision, no_such_unit
from citymend.formats.extents import corners_of
from citymend.formats.merged_parts import merges_among, plan_merges
from citymend.formats.notes import HAS_LOD2
from citymend.formats.provenance import only_relabelled
from citymend.formats.scratch import database
from citymend.formats.source import Source
from citymend.model import labels
from citymend.model.arrays import Floats

_NO_LOD1_LABELS = (
    "CityGML 1.0 and 2.0 have no thematic surfaces in LoD1, so the labels of LoD1 blocks are not "
    "written. An output such as .city.json carries them."
)
_SURFACE_DEPTH = 3  # levels of thematic surfaces: a wall, its openings, and one to spare
_IMAGE = re.compile(rb"(imageURI>\s*)(?:<!\[CDATA\[(.*?)\]\]>|([^<\s][^<]*?))(?=\s*</)")
_MEMBER = re.compile(rb"[<:](?:cityObjectMember|featureMember|member)")
_ENCODING = re.compile(rb"""^((?:\xef\xbb\xbf)?\s*<\?xml[^>]*?encoding\s*=\s*["'])([^"']*)""")


def edited(document: CityGmlDocument, revision: Revision) -> Iterator[bytes]:
    """The bytes of the input with its changes."""
    id_changes = None
    extent: dict[CoordinateSystem, Floats] = {}  # the corners of the new shapes, by their system
    if revision.changes or revision.added:
        id_changes = IdChanges(document.index)
        for start, rows in groupby(_in_file_order(document, revision), itemgetter(0)):
            _edit(document, revision, id_changes, start, [row[1:] for row in rows], extent)
        for start in id_changes.linking_chunks():
            chunk, data = document.index.chunk(start)
            data = id_changes.edited(start) or data
            if b"href" in data:
                root = document.chunks.parse(chunk, data)
                update_xlinks(root, start, id_changes, document.textures())
                id_changes.keep(start, document.chunks.serialize(root, data))
    return _encoded(document.source, _blocks(document, id_changes, revision, extent))


def _in_file_order(
    document: CityGmlDocument, revision: Revision
) -> Iterator[tuple[int, int, str, str]]:
    """The chunk's start, and the rank, name and LoD, of each unit that changes."""
    table = database("create table keys(start, rank, name, lod, primary key(start, rank, lod));")
    names = document.names()
    for key in revision.unit_keys():
        found = names.find(key[0])
        if found is None:
            raise no_such_unit(document.path, key)
        table.execute("insert or ignore into keys values(?,?,?,?)", (*found, *key))
    return table.execute("select * from keys order by start, rank, lod")


def _edit(
    document: CityGmlDocument,
    revision: Revision,
    id_changes: IdChanges,
    start: int,
    keys: list[tuple[int, str, str]],
    extent: dict[CoordinateSystem, Floats],
) -> None:
    """Write the new shapes into one chunk, store it in `id_changes`, and add them to `extent`."""
    chunk, data = document.index.chunk(start)
    root = document.chunks.parse(chunk, data)
    items, textures = items_of(root, document.options), document.textures()
    edits = {
        rank: BuildingEdit(items[rank], Dialect(items[rank]), id_changes.new_id)
        for rank, _, _ in keys
    }
    for edit in edits.values():
        _own_surfaces(edit.item, ElementCopier(start, id_changes, textures))
    links, first, linked = document.links(root), ids_in(root), links_of(data)
    system = document.system(data)
    inputs: list[GmlGeometry] = []  # all are made before the tree changes
    for rank, name, lod in keys:
        properties = geometry_properties(items[rank], links).get(lod, [])
        old = geometry.read(properties, links, system, textures)
        if not old.faces:
            raise no_such_unit(document.path, (name, lod))
        inputs.append(old)
    olds = {(name, lod): old for (_, name, lod), old in zip(keys, inputs, strict=True)}
    plan = plan_merges(merges_among(olds, revision.changes), document.relatives)
    ranks = {name: rank for rank, name in enumerate(document.names().at(start))}
    for (name, lod), union in plan.shapes.items():
        item = items[ranks[name]]
        edit = edits.setdefault(ranks[name], BuildingEdit(item, Dialect(item), id_changes.new_id))
        old = merged_geometry(edit, [olds[member, lod] for member in union.members])
        ShapeWriter(edit, id_changes, start, old, lod, first).write(union, linked)
    for name, successor in plan.removed.items():
        dissolve(items[ranks[name]], edits[ranks[successor]], plan.moved[name])
    for (rank, name, lod), old in zip(keys, inputs, strict=True):
        key, edit = (name, lod), edits[rank]
        is_own = key in revision.changes and key not in plan.owners
        shapes = [(lod, revision.changes[key])] if is_own else []
        if key in revision.added and "2" in geometry_properties(items[rank], links):
            revision.notes.add(HAS_LOD2.format(name))
        elif key in revision.added:
            shapes.insert(0, ("2", revision.added[key]))
        for level, shape in shapes:
            if edit.dialect.surface_tag(labels.WALL, level) is None:
                if edit.dialect.part_type and any(polygon.label for polygon in shape.polygons):
                    revision.notes.add(_NO_LOD1_LABELS)
                if level == lod and only_relabelled(shape, old.shape):
                    continue
            written = fitted(shape, edit.item, old, edit.dialect)
            if shape.solids and not written.solids:
                revision.notes.add(f"A {local(edit.item)} can have no solid, so it gets its faces.")
            ShapeWriter(edit, id_changes, start, old, level, first).write(written, linked)
            if not edit.dialect.part_type:
                fold_geometry(edit.item, level, edit.dialect, takes_any_geometry(old, edit.dialect))
            points = old.frame.to_file(np.concatenate([p.rings[0] for p in shape.polygons]))
            extent[system] = corners_of(extent.get(system, points), points)
    for edit in edits.values():
        for element in edit.touched:
            above = list(element.iterancestors())  # a new part's member lies outside its sibling
            indent_like(element, edit.item if edit.item in above or not above else above[0])
        if b"Envelope" in data:
            fit_envelopes(edit.item, document.links(root), system)
    id_changes.keep(start, document.chunks.serialize(root, data))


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
    document: CityGmlDocument,
    id_changes: IdChanges | None,
    revision: Revision,
    extent: dict[CoordinateSystem, Floats],
) -> Iterator[bytes]:
    def relocated(found: re.Match[bytes]) -> bytes:
        uri = found[2].decode() if found[3] is None else html.unescape(found[3].decode())
        path = revision.files.relocate(uri)
        return found[0] if path == uri else found[1] + escape(path).encode()

    at = 0
    for chunk, data in document.chunks:
        yield from document.source.blocks(at, chunk.start)
        at = chunk.end
        if id_changes is not None:
            data = id_changes.edited(chunk.start) or data
            if extent and b"Envelope" in data:
                data = _with_grown_envelope(document, chunk, data, extent)
            if extent and _MEMBER.search(data):  # the file's envelope comes before all members
                extent = {}
            if b"target" in data and id_changes.affects_appearances(chunk.start):
                root = document.chunks.parse(chunk, data)
                update_appearances(root, chunk.start, id_changes)
                data = document.chunks.serialize(root, data)
        yield (
            _IMAGE.sub(relocated, data)
            if revision.files.relocates and b"imageURI" in data
            else data
        )
    yield from document.source.blocks(at)


def _with_grown_envelope(
    document: CityGmlDocument, chunk: Chunk, data: bytes, extent: dict[CoordinateSystem, Floats]
) -> bytes:
    """A chunk in which the file's envelope, if that is there, holds the new shapes."""
    root = document.chunks.parse(chunk, data)
    envelope = root.find("{*}boundedBy/{*}Envelope")
    if envelope is None:
        return data
    grown = [update_envelope(envelope, box, system, grow=True) for system, box in extent.items()]
    return document.chunks.serialize(root, data) if any(grown) else data


def _encoded(source: Source, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-8 blocks in the input's encoding if it declared that truly, or else declared as UTF-8."""
    declared = _ENCODING.match(source.read(0, 512))
    try:
        said = codecs.lookup(declared[2].decode()).name if declared else "utf-8"
    except (LookupError, ValueError):
        said = ""
    wide = source.encoding.startswith(("utf-16", "utf-32")) and source.read(0, 3) == codecs.BOM_UTF8
    true = source.encoding.startswith(said) if wide and declared else said == source.encoding
    if true and said and source.encoding != "utf-8":
        text = codecs.iterdecode(blocks, "utf-8")
        return codecs.iterencode(text, source.encoding, "xmlcharrefreplace")
    if said == "utf-8":
        return blocks
    return chain([_ENCODING.sub(rb"\1UTF-8", next(blocks))], blocks)
