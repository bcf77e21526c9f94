"""Building CityJSON geometry from polygons, with their sources' semantics and appearance."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from citymend.formats import provenance
from citymend.formats.cityjson.faces import JsonFace, surfaces_of, themes_of
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.json_values import Json
from citymend.formats.provenance import map_nested
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon

Indexer = Callable[[Floats], list[int]]
_MADE = ("type", "lod", "boundaries", "semantics", "material", "texture")


class GeometryBuilder:
    """Builds the geometry objects for one LoD of a city object.

    Args:
        old: the geometry that they replace; empty for an export.
        polygons: all the polygons of the new shape.
        vertices: gives the indices for (n, 3) local points; `uvs` does so for (n, 2) ones.
    """

    def __init__(
        self, old: JsonGeometry, polygons: Sequence[Polygon], vertices: Indexer, uvs: Indexer
    ) -> None:
        self._old, self._vertices, self._uvs = old, vertices, uvs
        self._before = old.shape.polygons
        self._material_donors = provenance.material_donors(self._before)
        self._labels: dict[tuple[int, int], set[str | None]] = {}  # new, by semantic object
        for polygon in polygons:
            face = self._face(polygon)
            if face and face.surface is not None:
                self._labels.setdefault((face.geometry, face.surface), set()).add(polygon.label)

    def geometry(self, kind: str, lod: Any, nested: Sequence[Any], main: bool) -> Json:
        """A geometry of any type, from polygons that are nested as its `boundaries` are.

        The `main` geometry keeps the old one's unused members.
        """
        polygons: list[Polygon] = []
        map_nested(nested, polygons.append)
        made = {"type": kind, "lod": lod}
        indices = iter(self._vertices(provenance.points_of(polygons)))
        made["boundaries"] = map_nested(
            nested, lambda polygon: [list(islice(indices, len(ring))) for ring in polygon.rings]
        )
        surfaces, numbers = self._semantics(polygons, main)
        if surfaces:
            made["semantics"] = {"surfaces": surfaces, "values": map_nested(nested, numbers.get)}
        for theme in self._themes("material"):
            values = {polygon: self._material(polygon, theme) for polygon in polygons}
            whole = any(
                "value" in themes_of(g, "material").get(theme, ()) for g in self._old.geometries
            )
            first = values[polygons[0]]
            if whole and first is not None and all(value == first for value in values.values()):
                made.setdefault("material", {})[theme] = {"value": first}
            elif any(value is not None for value in values.values()):
                made.setdefault("material", {})[theme] = {"values": map_nested(nested, values.get)}
        for theme in self._themes("texture"):
            lists = {polygon: self._texture(polygon, theme) for polygon in polygons}
            if main or any(rings[0][0] is not None for rings in lists.values()):
                made.setdefault("texture", {})[theme] = {"values": map_nested(nested, lists.get)}
        for geometry in self._old.geometries if main else ():
            made |= {key: value for key, value in geometry.items() if key not in _MADE}
        return made

    def _themes(self, kind: str) -> list[str]:
        return list({name: 0 for g in self._old.geometries for name in themes_of(g, kind)})

    def _face(self, polygon: Polygon) -> JsonFace | None:
        source = provenance.source_of(polygon, len(self._before))
        return None if source is None else self._old.faces[source]

    def _material(self, polygon: Polygon, theme: str) -> Any:
        face = self._face(polygon)
        if face is None and polygon.label in self._material_donors:
            face = self._old.faces[self._material_donors[polygon.label]]
        whole = themes_of(self._old.geometries[0], "material").get(theme, {}).get("value")
        return whole if face is None else face.materials.get(theme)

    def _texture(self, polygon: Polygon, theme: str) -> list[list[Any]]:
        face, bare = self._face(polygon), [[None] for _ in polygon.rings]
        if face is None:
            return bare
        before, lists = self._before[polygon.source or 0], face.textures.get(theme)
        if provenance.same_rings(polygon, before):
            whole = (
                isinstance(lists, list) and lists and all(isinstance(r, list) and r for r in lists)
            )
            return lists if whole else bare  # type: ignore[return-value]
        uvs = provenance.uvs_of(polygon, before).get(theme)
        return bare if uvs is None or not lists else [[lists[0][0], *self._uvs(r)] for r in uvs]

    def _semantics(
        self, polygons: list[Polygon], main: bool
    ) -> tuple[list[Any], dict[Polygon, int]]:
        """The semantic objects in their old order, then new ones; and each polygon's number."""
        old = {
            (number, index): dict(surface)
            for number, geometry in enumerate(self._old.geometries)
            for index, surface in enumerate(surfaces_of(geometry))
            if isinstance(surface, dict)
        }
        for key, labels in self._labels.items():
            if key in old and len(labels) == 1 and None not in labels:
                old[key]["type"] = next(iter(labels))
        bare = {str(s.get("type")): key for key, s in reversed(old.items()) if list(s) == ["type"]}
        chosen = {}
        for polygon in polygons:
            face = self._face(polygon)
            key = (face.geometry, face.surface) if face and face.surface is not None else (-1, -1)
            if polygon.label is None:
                continue
            if old.get(key, {}).get("type") != polygon.label:
                key = bare.setdefault(polygon.label, (len(self._old.geometries), len(old)))
                old.setdefault(key, {"type": polygon.label})
            chosen[polygon] = key
        kept = set(chosen.values())
        if main:
            kept |= old.keys() - {(face.geometry, face.surface) for face in self._old.faces}
        waiting = list(kept)
        while waiting:
            key = waiting.pop()
            parent = old[key].get("parent")
            if isinstance(parent, int) and (above := (key[0], parent)) in old and above not in kept:
                kept.add(above)
                waiting.append(above)
        numbers = {key: number for number, key in enumerate(sorted(kept))}
        surfaces = [_renumbered(old[key], key[0], numbers) for key in numbers]
        return surfaces, {polygon: numbers[key] for polygon, key in chosen.items()}


def _renumbered(surface: Json, geometry: int, numbers: dict[tuple[int, int], int]) -> Json:
    if isinstance(surface.get("parent"), int):
        surface["parent"] = numbers.get((geometry, surface["parent"]))
        if surface["parent"] is None:
            del surface["parent"]
    if isinstance(surface.get("children"), list) and surface["children"]:
        keys = [(geometry, child) for child in surface["children"] if isinstance(child, int)]
        surface["children"] = [numbers[key] for key in keys if key in numbers]
        if not surface["children"]:
            del surface["children"]
    return surface
