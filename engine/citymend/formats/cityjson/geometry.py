"""Reading the geometry of one CityJSON object as units."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from citymend.formats import limits
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.coordinates import check_coordinates, usable
from citymend.formats.document import WRAP_MODES, Image, Material, ParsedGeometry, material_from
from citymend.formats.json_values import Json
from citymend.formats.limits import Unreadable
from citymend.formats.provenance import shape_like
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon, Shape

DEPTHS = {
    "MultiSurface": 1,
    "CompositeSurface": 1,
    "Solid": 2,
    "MultiSolid": 3,
    "CompositeSolid": 3,
}


@dataclass(slots=True)
class VertexPool:
    """The lists that geometry indexes into: (n, 3) stored vertices, (m, 2) texture vertices."""

    vertices: Floats
    uvs: Floats
    textures: Any = None
    materials: Any = None


@dataclass(slots=True)
class JsonFace:
    """A polygon's vertex indices, semantic object and appearance.

    Attributes:
        geometry: the index of its geometry among those of its unit.
        surface: the index of its semantic object in that geometry.
        textures: for each theme, a list a ring: the image, then the texture vertices.
    """

    rings: list[list[int]]
    geometry: int
    surface: int | None
    materials: dict[str, Any]
    textures: dict[str, Any]


@dataclass(slots=True)
class JsonGeometry(ParsedGeometry):
    """One LoD of an object, as a shape and as JSON. `faces` run parallel to `Shape.polygons`.

    Attributes:
        label_fault: what was wrong with the semantics, as a clause.
        is_instance: whether `geometries` is a template, and `faces` index its vertices.
    """

    geometries: list[Json] = field(default_factory=list)
    faces: list[JsonFace] = field(default_factory=list)
    label_fault: str | None = None
    is_instance: bool = False


def by_lod(item: Json) -> dict[str, list[Json]]:
    """An object's surfaces and solids of LoD1 and higher. One that names no LoD counts as 1."""
    listed = item.get("geometry")
    groups: dict[Any, tuple[str, list[Json]]] = {}
    for geometry in listed if isinstance(listed, list) else [listed]:
        if not isinstance(geometry, dict) or str(geometry.get("type")) not in DEPTHS:
            continue
        lod = "1" if geometry.get("lod") is None else str(geometry["lod"])
        try:
            level: float | str = float(lod)
        except ValueError:
            level = lod
        if not (isinstance(level, float) and level < 1):
            groups.setdefault(level if level == level else lod, (lod, []))[1].append(geometry)
    return dict(groups.values())


def read(
    geometries: list[Json], pool: VertexPool, grid: VertexGrid, textures: bool
) -> JsonGeometry:
    """Read the geometries of one LoD. If they are unreadable, the result has a `problem`."""
    try:
        return _read(geometries, pool, grid, textures)
    except Unreadable as fault:
        return JsonGeometry(declared=_declared(geometries, Shape()), problem=str(fault))


def image_of(face: JsonFace, theme: str, pool: VertexPool) -> Image | None:
    """A face's texture image."""
    index = _index(_item(_item(face.textures.get(theme), 0), 0))
    texture: Any = _item(pool.textures, index) if index is not None else None
    image = texture.get("image") if isinstance(texture, dict) else None
    if not isinstance(image, str):
        return None
    return Image(image, texture["wrapMode"] if texture.get("wrapMode") in WRAP_MODES else None)


def material_of(faces: list[JsonFace], pool: VertexPool, source: int) -> Material | None:
    """A face's material, in the first theme in which it has one."""
    indices = map(_index, (faces[source].materials or {}).values())
    for given in (_item(pool.materials, index) for index in indices if index is not None):
        if isinstance(given, dict):
            return material_from(*map(given.get, ("name", "diffuseColor", "transparency")))
    return None


def _read(
    geometries: list[Json], pool: VertexPool, grid: VertexGrid, textures: bool
) -> JsonGeometry:
    solids: list[list[list[JsonFace]]] = []
    loose: list[JsonFace] = []
    label_fault = None
    for number, geometry in enumerate(geometries):
        depth = DEPTHS[geometry["type"]]
        nested, misread = _faces(geometry, number, textures)
        label_fault = (_relabel(geometry, nested) if misread else None) or label_fault
        if depth == 1:
            loose += nested
        else:
            solids += [solid for solid in ([nested] if depth == 2 else nested) if any(solid)]
    faces = [face for solid in solids for shell in solid for face in shell] + loose
    indices = [index for face in faces for ring in face.rings for index in ring]
    limits.check_size(len(faces), len(indices))
    stored = _take(pool.vertices, indices)
    if stored is None:
        raise Unreadable(limits.BAD_INDEX.format(len(pool.vertices)))
    check_coordinates(stored * grid.scale)
    frame, local = grid.place(stored)
    shape = shape_like(solids, _polygons(faces, geometries, local, pool))
    return JsonGeometry(
        shape, frame, _declared(geometries, shape), None, geometries, faces, label_fault
    )


def _declared(geometries: list[Json], shape: Shape) -> str:
    """The type of a unit's geometry; several solids side by side make a MultiSolid."""
    kinds = [geometry["type"] for geometry in geometries]
    solids = [kind for kind in kinds if DEPTHS[kind] > 1]
    if solids and (shape.solids or not shape.surfaces):
        return solids[0] if len(solids) == 1 else "MultiSolid"
    return kinds[0] if len(kinds) == 1 else "MultiSurface"


def _polygons(
    faces: list[JsonFace], geometries: list[Json], local: Floats, pool: VertexPool
) -> Iterator[Polygon]:
    labels = [[_label(surface) for surface in surfaces_of(geometry)] for geometry in geometries]
    at = 0
    for source, (face, uvs) in enumerate(zip(faces, _uvs(faces, pool), strict=True)):
        rings, at = _cut(local, at, face)
        label = None if face.surface is None else labels[face.geometry][face.surface]
        yield Polygon(rings, label, None, source, uvs)


def _cut(rows: Floats, at: int, face: JsonFace) -> tuple[tuple[Floats, ...], int]:
    """Split the rows from `at` on into a face's rings. Returns those and the next row."""
    rings = []
    for ring in face.rings:
        rings.append(rows[at : at + len(ring)])
        at += len(ring)
    return tuple(rings), at


def surfaces_of(geometry: Json) -> list[Any]:
    """A geometry's semantic objects."""
    semantics = geometry.get("semantics")
    surfaces = semantics.get("surfaces") if isinstance(semantics, dict) else None
    return surfaces if isinstance(surfaces, list) else []


def themes_of(geometry: Json, kind: str) -> dict[str, Json]:
    """A geometry's `material` or `texture` themes."""
    themes = geometry.get(kind)
    if not isinstance(themes, dict):
        return {}
    return {name: theme for name, theme in themes.items() if isinstance(theme, dict)}


def _label(surface: Any) -> str | None:
    label = surface.get("type") if isinstance(surface, dict) else None
    return label if isinstance(label, str) else None


def _uvs(faces: list[JsonFace], pool: VertexPool) -> list[dict[str, tuple[Floats, ...]]]:
    """Each face's texture coordinates, in the themes that cover all its rings."""

    def rows_of(indices: list[Any]) -> Floats | None:
        rows = _take(pool.uvs, indices)
        return rows if rows is not None and usable(rows) else None

    found: list[dict[str, tuple[Floats, ...]]] = [{} for _ in faces]
    listed = [
        (face, themes, theme, indices)
        for face, themes in zip(faces, found, strict=True)
        for theme, lists in face.textures.items()
        if (indices := _uv_indices(face, lists)) is not None
    ]
    together, at = rows_of([index for *_, indices in listed for index in indices]), 0
    for face, themes, theme, indices in listed:
        if together is not None:
            themes[theme], at = _cut(together, at, face)
        elif (own := rows_of(indices)) is not None:
            themes[theme] = _cut(own, 0, face)[0]
    return found


def _uv_indices(face: JsonFace, lists: Any) -> list[Any] | None:
    """A texture vertex for each of a face's points; None unless each ring has them and an image."""
    if type(lists) is not list or len(lists) < len(face.rings):
        return None
    indices = []
    for ring, listed in zip(face.rings, lists, strict=False):
        if type(listed) is not list or len(listed) <= len(ring) or listed[0] is None:
            return None
        indices += listed[1 : len(ring) + 1]
    return indices


def _take(rows: Floats, indices: list[Any]) -> Floats | None:
    """The rows with these indices; None if any is not the index of a row."""
    if not indices:
        return rows[:0]
    try:
        chosen = np.array(indices)
        if chosen.dtype.kind in "fU":  # written as 3.0 or "3"
            numbers = chosen.astype(float)
            if (np.abs(numbers) < len(rows)).all() and (numbers % 1 == 0).all():
                chosen = numbers.astype(int)
        whole = chosen.dtype.kind == "i" and chosen.ndim == 1
        return rows[chosen] if whole and chosen.min() >= 0 else None
    except (IndexError, TypeError, ValueError):
        return None


def _index(value: Any) -> int | None:
    """An index, also where it is written as 3.0 or "3"."""
    if type(value) is int or value is None:
        return value
    text = str(value).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 10 else None


def _item(values: Any, index: int) -> Any:
    return values[index] if type(values) is list and 0 <= index < len(values) else None


def _faces(geometry: Json, number: int, appearance: bool) -> tuple[list[Any], bool]:
    """The faces, nested as the `boundaries` are, and whether the semantics fail to match them."""
    misread = False
    misnested = f"its boundaries are not nested as those of a {geometry['type']}"
    surfaces = len(surfaces_of(geometry))
    material_themes = themes_of(geometry, "material") if appearance else {}
    texture_themes = themes_of(geometry, "texture") if appearance else {}

    def walk(items: Any, depth: int, labels: Any, materials: Json, textures: Json) -> Iterator[Any]:
        nonlocal misread
        if type(items) is not list:
            raise Unreadable(misnested)
        misread |= labels is not None and (type(labels) is not list or len(labels) != len(items))
        limits.check_size(len(items))
        for index, item in enumerate(items):
            label = _item(labels, index)
            material = materials and {n: _item(values, index) for n, values in materials.items()}
            images = textures and {n: _item(values, index) for n, values in textures.items()}
            if depth > 1:
                yield list(walk(item, depth - 1, label, material, images))
                continue
            for ring in item if type(item) is list else [None]:
                if type(ring) is not list or (ring and type(ring[0]) is list):
                    raise Unreadable(misnested)
            for name, theme in material_themes.items():
                material[name] = theme.get("value", material[name])
            surface = _surface(label, surfaces)
            misread |= surface is None and label is not None
            yield JsonFace(item or [[]], number, surface, material, images)

    labels = geometry["semantics"].get("values") if surfaces else None
    materials = {name: theme.get("values") for name, theme in material_themes.items()}
    textures = {name: theme.get("values") for name, theme in texture_themes.items()}
    boundaries = geometry.get("boundaries") or []
    nested = list(walk(boundaries, DEPTHS[geometry["type"]], labels, materials, textures))
    return nested, misread or (bool(surfaces) and "values" not in geometry["semantics"])


def _surface(value: Any, count: int) -> int | None:
    """The index of one of `count` semantic objects."""
    index = _index(value)
    return index if index is not None and 0 <= index < count else None


def leaves(nested: Any) -> list[Any]:
    """The values in nested lists, in order."""
    return [leaf for item in nested for leaf in leaves(item)] if type(nested) is list else [nested]


def _relabel(geometry: Json, nested: list[Any]) -> str:
    """Label faces in order, if there is one value a face. Returns the `label_fault`."""
    faces, values = leaves(nested), leaves(geometry["semantics"].get("values"))
    indices = [_surface(value, len(surfaces_of(geometry))) for value in values]
    if len(values) != len(faces) or indices.count(None) != values.count(None):
        lost = sum(face.surface is None for face in faces)
        return f"do not match its faces, so labels may be lost: {lost} of {len(faces)} have none"
    for face, index in zip(faces, indices, strict=True):
        face.surface = index
    return "are not nested as its faces are, so the labels were taken in order"
