"""Reading textures, wherever in the file they are."""

from collections.abc import Callable, Iterator

import numpy as np

from citymend.formats.citygml.index import ids_of, targets_of
from citymend.formats.citygml.pieces import Pieces
from citymend.formats.citygml.tags import Element, id_of, local, referent, text_of
from citymend.formats.crs import usable
from citymend.formats.scratch import database
from citymend.formats.source import BLOCK
from citymend.model.arrays import Floats

TEXTURED = b"textureCoordinates"
_AT_ONCE = 900  # values in one query; some builds of SQLite take no more than 999
Patch = tuple[str, str, str]  # theme, image, and the coordinates as text


def theme_of(data: Element) -> str:
    """The theme of a material or texture. The back of a surface counts as a theme of its own."""
    appearance = next(data.iterancestors("{*}Appearance"), None)
    theme = None if appearance is None else appearance.find("{*}theme")
    name = "" if theme is None else text_of(theme).strip()
    back = (data.findtext("{*}isFront") or "").strip() in ("false", "0")
    return f"{name} (back)" if back else name


def coordinate_lists(holder: Element) -> list[tuple[str, Element, Element | None]]:
    """For each ring of a `TexCoordList`: its id, its coordinates and, in 3.0, its `ring`."""
    lists = [child for child in holder if local(child) == "textureCoordinates"]
    rings = [child for child in holder if local(child) == "ring"]
    if rings:
        return [(referent(text_of(r)), c, r) for r, c in zip(rings, lists, strict=False)]
    return [(referent(element.get("ring")), element, None) for element in lists]


def target_of(association: Element) -> str:
    """The id that a `target`, or a `textureParameterization` of 3.0, is about."""
    if local(association) != "target":
        return referent(association.findtext("*/{*}target"))
    return referent(association.get("uri") or text_of(association))


def ring_key(ring: str, target: str, number: int) -> str:
    """What a list of coordinates is filed under: the ring's id, or else its place in a polygon."""
    return ring or f"{target}\t{number}"


def anchor_of(key: str) -> str:
    """The id in a ring key."""
    return key.partition("\t")[0]


def ring_keys(polygon: str | None, rings: list[Element]) -> list[str]:
    """The key of each ring of the polygon with an id."""
    return [ring_key(id_of(ring) or "", polygon or "", n) for n, ring in enumerate(rings)]


def patches_in(root: Element) -> Iterator[tuple[str, Patch]]:
    """All texture coordinates in a tree, by `ring_key`."""
    for texture in root.iter("{*}ParameterizedTexture"):
        theme, image = theme_of(texture), (texture.findtext("{*}imageURI") or "").strip()
        for association in texture.iterchildren("{*}target", "{*}textureParameterization"):
            for holder in association.iter("{*}TexCoordList"):
                for number, (ring, element, _) in enumerate(coordinate_lists(holder)):
                    key = ring or ring_key(ring, target_of(association), number)
                    yield key, (theme, image, text_of(element))


class DistantTextures:
    """The texture coordinates that lie outside the piece of their polygon, kept on disk.

    Attributes:
        somewhere: whether the file has any texture coordinates at all.
    """

    def __init__(self, pieces: Pieces) -> None:
        self._table = database("create table patches(anchor, ring, theme, image, text);")
        self._any = False
        blocks = range(0, pieces.source.size, BLOCK)
        overlapping = (pieces.source.read(at, at + BLOCK + len(TEXTURED)) for at in blocks)
        self.somewhere = any(TEXTURED in block for block in overlapping)
        if not self.somewhere:
            return
        for piece, data in pieces:
            if TEXTURED in data and targets_of(data) - (own := ids_of(data)):
                patches = patches_in(pieces.parse(piece, data))
                rows = [(anchor_of(key), key, *patch) for key, patch in patches if key not in own]
                self._table.executemany("insert into patches values(?,?,?,?,?)", rows)
                self._any = self._any or bool(rows)
        self._table.execute("create index by_anchor on patches(anchor, ring)")

    def get(self, ring: str) -> list[Patch]:
        """The patches on a ring."""
        query = "select theme, image, text from patches where anchor=? and ring=?"
        return self._table.execute(query, (anchor_of(ring), ring)).fetchall() if self._any else []

    def of_piece(self, data: bytes) -> dict[str, list[Patch]]:
        """The patches on each ring that a piece may have."""
        found: dict[str, list[Patch]] = {}
        names = list(ids_of(data)) if self._any else []
        for first in range(0, len(names), _AT_ONCE):
            some = names[first : first + _AT_ONCE]
            query = f"select * from patches where anchor in ({','.join('?' * len(some))})"
            for _, ring, theme, image, text in self._table.execute(query, some):
                found.setdefault(ring, []).append((theme, image, text))
        return found


class Textures:
    """The textures of the polygons of one piece, and of those that it links to."""

    def __init__(self, distant: Callable[[str], list[Patch] | None]) -> None:
        self._distant = distant
        self._near: dict[str, list[Patch]] = {}
        self._roots: set[Element] = set()

    def uvs(
        self, polygon: Element, rings: list[Element], sizes: list[int]
    ) -> dict[str, tuple[Floats, ...]]:
        """For each theme that covers all of a polygon's rings, one (size, 2) array a ring."""
        found: dict[str, list[Floats]] = {}
        for number, size in enumerate(sizes[: len(rings)]):
            for theme, _, text in self._patches(polygon, rings[number], number):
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
            for theme, _, text in self._patches(polygon, ring, number):
                if len(found.setdefault(theme, [])) == number:
                    found[theme].append(text)
        return {theme: texts for theme, texts in found.items() if len(texts) == len(rings)}

    def images(self, polygon: Element, rings: list[Element]) -> dict[str, str]:
        """A polygon's image in each theme."""
        patches = self._patches(polygon, rings[0], 0) if rings else []
        return {theme: image for theme, image, _ in reversed(patches) if image}

    def _patches(self, polygon: Element, ring: Element, number: int) -> list[Patch]:
        root = polygon.getroottree().getroot()
        if root not in self._roots:
            self._roots.add(root)
            for key, patch in patches_in(root):
                self._near.setdefault(key, []).append(patch)
        for name in (id_of(ring), ring_key("", id_of(polygon) or "", number)):
            if name and (found := self._near.get(name, []) + (self._distant(name) or [])):
                return found
        return []
