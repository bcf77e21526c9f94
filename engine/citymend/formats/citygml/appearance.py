"""Reading CityGML texture coordinates and materials, wherever in the file they are."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from citymend.formats.citygml.chunks import ChunkedFile
from citymend.formats.citygml.index import ids_of, targets_of
from citymend.formats.citygml.tags import Element, id_of, local, referent, text_of
from citymend.formats.coordinates import usable
from citymend.formats.document import WRAP_MODES, Image, Material, material_from
from citymend.formats.scratch import database
from citymend.formats.source import BLOCK
from citymend.model.arrays import Floats

_MATERIAL_FIELDS = ("name", "diffuseColor", "transparency")
TEXTURED = b"textureCoordinates"
RingTexture = tuple[str, str, str, str]  # theme, image, its wrap mode, and coordinates as text


def theme_of(data: Element) -> str:
    """The theme of a material or texture. The back of a surface counts as a theme of its own."""
    appearance = next(data.iterancestors("{*}Appearance"), None)
    theme = None if appearance is None else appearance.find("{*}theme")
    name = "" if theme is None else text_of(theme).strip()
    back = (data.findtext("{*}isFront") or "").strip() in ("false", "0")
    return f"{name} (back)" if back else name


def coordinate_lists(tex_coords: Element) -> list[tuple[str, Element, Element | None]]:
    """For each ring of a `TexCoordList`: its id, its coordinates and, in 3.0, its `ring`."""
    lists = [child for child in tex_coords if local(child) == "textureCoordinates"]
    rings = [child for child in tex_coords if local(child) == "ring"]
    if rings:
        return [(referent(text_of(r)), c, r) for r, c in zip(rings, lists, strict=False)]
    return [(referent(element.get("ring")), element, None) for element in lists]


def target_of(association: Element) -> str:
    """The id of the surface that a `target`, or a `textureParameterization` of 3.0, refers to."""
    if local(association) != "target":
        return referent(association.findtext("*/{*}target"))
    return referent(association.get("uri") or text_of(association))


def ring_key(ring: str, target: str, number: int) -> str:
    """The key of a ring's texture coordinates: its id, or else its polygon's id and its number."""
    return ring or f"{target}\t{number}"


def id_in_key(key: str) -> str:
    """The id in a ring key."""
    return key.partition("\t")[0]


def ring_keys(polygon: str | None, rings: list[Element]) -> list[str]:
    """The key of each ring of the polygon with an id."""
    return [ring_key(id_of(ring) or "", polygon or "", n) for n, ring in enumerate(rings)]


def ring_textures_in(root: Element) -> Iterator[tuple[str, RingTexture]]:
    """All texture coordinates in a tree, by `ring_key`."""
    for texture in root.iter("{*}ParameterizedTexture"):
        theme, image = theme_of(texture), (texture.findtext("{*}imageURI") or "").strip()
        wrap = (texture.findtext("{*}wrapMode") or "").strip()
        for association in texture.iterchildren("{*}target", "{*}textureParameterization"):
            for tex_coords in association.iter("{*}TexCoordList"):
                for number, (ring, element, _) in enumerate(coordinate_lists(tex_coords)):
                    key = ring or ring_key(ring, target_of(association), number)
                    yield key, (theme, image, wrap, text_of(element))


class ExternalTextures:
    """The texture coordinates that lie outside the chunk of their polygon, kept on disk.

    Attributes:
        somewhere: whether the file has any texture coordinates at all.
    """

    def __init__(self, chunks: ChunkedFile) -> None:
        self._table = database("create table textures(id, ring, theme, image, wrap, text);")
        self._any = False
        blocks = range(0, chunks.source.size, BLOCK)
        overlapping = (chunks.source.read(at, at + BLOCK + len(TEXTURED)) for at in blocks)
        self.somewhere = any(TEXTURED in block for block in overlapping)
        if not self.somewhere:
            return
        for chunk, data in chunks:
            if TEXTURED in data and targets_of(data) - (own := ids_of(data)):
                found = ring_textures_in(chunks.parse(chunk, data))
                rows = [(id_in_key(key), key, *texture) for key, texture in found if key not in own]
                self._table.executemany("insert into textures values(?,?,?,?,?,?)", rows)
                self._any = self._any or bool(rows)
        self._table.execute("create index by_id on textures(id, ring)")

    def get(self, ring: str) -> list[RingTexture]:
        """The textures on a ring."""
        query = "select theme, image, wrap, text from textures where id=? and ring=?"
        return self._table.execute(query, (id_in_key(ring), ring)).fetchall() if self._any else []

    def of_chunk(self, data: bytes) -> dict[str, list[RingTexture]]:
        """The textures on each ring that a chunk may have."""
        found: dict[str, list[RingTexture]] = {}
        if self._any:
            query = "select * from textures where id in (select value from json_each(?))"
            for _, ring, theme, image, wrap, text in self._table.execute(
                query, [json.dumps([*ids_of(data)])]
            ):
                found.setdefault(ring, []).append((theme, image, wrap, text))
        return found


class Materials:
    """The material on each surface of a file, kept on disk. The file is read when first needed."""

    def __init__(self, chunks: ChunkedFile) -> None:
        self._chunks = chunks

    def of(self, names: Iterable[str | None]) -> Material | None:
        """The front material of the first of some surfaces that has one."""
        query = "select name, colour, transparency from materials where id=?"
        rows = (self._table.execute(query, (name,)).fetchone() for name in names if name)
        row = next(filter(None, rows), None)
        return row and material_from(row[0], row[1].split(), row[2])

    @cached_property
    def _table(self) -> sqlite3.Connection:
        table = database("create table materials(id primary key, name, colour, transparency);")
        for chunk, data in self._chunks:
            if b"X3DMaterial" not in data and b"X3DMaterial" not in chunk.opening:
                continue
            for found in self._chunks.parse(chunk, data, layout=False).iter("{*}X3DMaterial"):
                fields = [found.findtext("{*}" + key) or "" for key in _MATERIAL_FIELDS]
                rows = [(target_of(each), *fields) for each in found.iterchildren("{*}target")]
                if not theme_of(found).endswith(" (back)"):
                    table.executemany("insert or ignore into materials values(?,?,?,?)", rows)
        return table


class Textures:
    """The textures of the polygons of one chunk, and of those that it links to."""

    def __init__(self, external: Callable[[str], list[RingTexture] | None]) -> None:
        self._external = external
        self._near: dict[str, list[RingTexture]] = {}
        self._roots: set[Element] = set()

    def uvs(
        self, polygon: Element, rings: list[Element], sizes: list[int]
    ) -> dict[str, tuple[Floats, ...]]:
        """For each theme that covers all of a polygon's rings, one (size, 2) array a ring."""
        found: dict[str, list[Floats]] = {}
        for number, size in enumerate(sizes[: len(rings)]):
            for theme, *_, text in self._ring_textures(polygon, rings[number], number):
                try:
                    values = np.array(text.replace(",", " ").split(), float)
                except ValueError:
                    continue
                fits = len(values) in (2 * size, 2 * size + 2) and usable(values)
                if fits and len(found.setdefault(theme, [])) == number:
                    found[theme].append(values[: 2 * size].reshape(-1, 2))
        return {theme: tuple(uvs) for theme, uvs in found.items() if len(uvs) == len(sizes)}

    def texts(self, polygon: Element, rings: list[Element]) -> dict[str, list[str]]:
        """For each theme that covers all of a polygon's rings, their coordinates as text."""
        found: dict[str, list[str]] = {}
        for number, ring in enumerate(rings):
            for theme, *_, text in self._ring_textures(polygon, ring, number):
                if len(found.setdefault(theme, [])) == number:
                    found[theme].append(text)
        return {theme: texts for theme, texts in found.items() if len(texts) == len(rings)}

    def images(self, polygon: Element, rings: list[Element]) -> dict[str, Image]:
        """A polygon's image in each theme."""
        ring_textures = self._ring_textures(polygon, rings[0], 0) if rings else []
        return {
            theme: Image(image, wrap if wrap in WRAP_MODES else None)
            for theme, image, wrap, _ in reversed(ring_textures)
            if image
        }

    def _ring_textures(self, polygon: Element, ring: Element, number: int) -> list[RingTexture]:
        root = polygon.getroottree().getroot()
        if root not in self._roots:
            self._roots.add(root)
            for key, ring_texture in ring_textures_in(root):
                self._near.setdefault(key, []).append(ring_texture)
        for name in (id_of(ring), ring_key("", id_of(polygon) or "", number)):
            if name and (found := self._near.get(name, []) + (self._external(name) or [])):
                return found
        return []
