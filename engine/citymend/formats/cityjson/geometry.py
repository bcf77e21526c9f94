"""Reading the geometry of CityJSON objects as units."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, islice, pairwise
from typing import Any

from citymend.formats import limits
from citymend.formats.cityjson.faces import (
    DEPTHS,
    FaceList,
    JsonFace,
    as_index,
    faces_of,
    surfaces_of,
)
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.cityjson.pool import VertexPool
from citymend.formats.coordinates import check_coordinates, usable
from citymend.formats.document import WRAP_MODES, Image, Material, ParsedGeometry, material_from
from citymend.formats.json_values import Json
from citymend.formats.limits import Unreadable
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon, Shape

Uvs = dict[str, tuple[Floats, ...]]  # as `Polygon.uvs`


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
    return read_all([geometries], pool, grid, textures)[0]


def read_all(
    units: Sequence[list[Json]], pool: VertexPool, grid: VertexGrid, textures: bool
) -> list[JsonGeometry]:
    """`read` for the geometries of each of several units, which share the work on arrays."""
    try:
        return _read_together(units, pool, grid, textures)
    except Unreadable as fault:
        if len(units) > 1:
            return [read(geometries, pool, grid, textures) for geometries in units]
        return [JsonGeometry(declared=_declared(units[0], Shape()), problem=str(fault))]


def image_of(face: JsonFace, theme: str, pool: VertexPool) -> Image | None:
    """A face's texture image."""
    index = as_index(_item(_item(face.textures.get(theme), 0), 0))
    texture: Any = _item(pool.textures, index) if index is not None else None
    image = texture.get("image") if isinstance(texture, dict) else None
    if not isinstance(image, str):
        return None
    return Image(image, texture["wrapMode"] if texture.get("wrapMode") in WRAP_MODES else None)


def material_of(faces: list[JsonFace], pool: VertexPool, source: int) -> Material | None:
    """A face's material, in the first theme in which it has one."""
    indices = map(as_index, (faces[source].materials or {}).values())
    for given in (_item(pool.materials, index) for index in indices if index is not None):
        if isinstance(given, dict):
            return material_from(*map(given.get, ("name", "diffuseColor", "transparency")))
    return None


def _read_together(
    units: Sequence[list[Json]], pool: VertexPool, grid: VertexGrid, textures: bool
) -> list[JsonGeometry]:
    flattened = [_flatten(geometries, textures) for geometries in units]
    indices: list[Any] = []
    sizes, ends = [], [0]
    for faces, _, _ in flattened:
        rings = [ring for face in faces for ring in face.rings]
        indices += chain.from_iterable(rings)
        sizes.append(map(len, rings))
        ends.append(len(indices))
        limits.check_size(len(faces), ends[-1] - ends[-2])
    stored = pool.take(pool.vertices, indices)
    if stored is None:
        raise Unreadable(limits.BAD_INDEX.format(len(pool.vertices)))
    check_coordinates(stored * grid.scale)
    found = []
    for geometries, (faces, solids, label_fault), own, (frame, local) in zip(
        units, flattened, sizes, grid.place(stored, ends), strict=True
    ):
        uvs = _uvs(faces, pool) if textures else [{} for _ in faces]
        polygons = iter(_polygons(faces, geometries, _split(local, own), uvs))
        shells = tuple([tuple([tuple(islice(polygons, n)) for n in solid]) for solid in solids])
        shape = Shape(shells, tuple(polygons))
        declared = _declared(geometries, shape)
        found.append(JsonGeometry(shape, frame, declared, None, geometries, faces, label_fault))
    return found


def _flatten(geometries: list[Json], appearance: bool) -> FaceList:
    """The faces of all of a unit's geometries: those of the solids, and then the others."""
    lists = [faces_of(geometry, number, appearance) for number, geometry in enumerate(geometries)]
    if len(lists) == 1:
        return lists[0]
    faults = [each.label_fault for each in lists if each.label_fault]
    lists.sort(key=lambda each: not each.solids)
    return FaceList(
        [face for each in lists for face in each.faces],
        [solid for each in lists for solid in each.solids],
        faults[-1] if faults else None,
    )


def _declared(geometries: list[Json], shape: Shape) -> str:
    """The type of a unit's geometry; several solids side by side make a MultiSolid."""
    kinds = [geometry["type"] for geometry in geometries]
    solids = [kind for kind in kinds if DEPTHS[kind] > 1]
    if solids and (shape.solids or not shape.surfaces):
        return solids[0] if len(solids) == 1 else "MultiSolid"
    return kinds[0] if len(kinds) == 1 else "MultiSurface"


def _polygons(
    faces: list[JsonFace], geometries: list[Json], rings: Iterator[Floats], uvs: list[Uvs]
) -> list[Polygon]:
    labels = [list(map(_label, surfaces_of(geometry))) for geometry in geometries]
    return [
        Polygon(
            (next(rings),) if len(face.rings) == 1 else tuple(islice(rings, len(face.rings))),
            None if face.surface is None else labels[face.geometry][face.surface],
            None,
            source,
            uvs[source],
        )
        for source, face in enumerate(faces)
    ]


def _split(rows: Floats, sizes: Iterable[int]) -> Iterator[Floats]:
    """Split rows into rings of these sizes."""
    return iter([rows[start:end] for start, end in pairwise(accumulate(sizes, initial=0))])


def _label(surface: Any) -> str | None:
    label = surface.get("type") if isinstance(surface, dict) else None
    return label if isinstance(label, str) else None


def _uvs(faces: list[JsonFace], pool: VertexPool) -> list[Uvs]:
    """Each face's texture coordinates, in the themes that cover all its rings."""

    def rings_of(lists: list[list[Any]]) -> Iterator[Floats] | None:
        rows = pool.take(pool.uvs, list(chain.from_iterable(lists)))
        return _split(rows, map(len, lists)) if rows is not None and usable(rows) else None

    found: list[Uvs] = [{} for _ in faces]
    listed = [
        (themes, theme, indices)
        for face, themes in zip(faces, found, strict=True)
        for theme, lists in face.textures.items()
        if (indices := _uv_indices(face, lists))
    ]
    together = rings_of([ring for _, _, indices in listed for ring in indices])
    for themes, theme, indices in listed:
        if rings := together or rings_of(indices):
            themes[theme] = tuple(islice(rings, len(indices)))
    return found


def _uv_indices(face: JsonFace, lists: Any) -> list[list[Any]] | None:
    """The texture vertices of each of a face's rings; None unless each has them and an image."""
    if type(lists) is not list or len(lists) < len(face.rings):
        return None
    indices = []
    for number, ring in enumerate(face.rings):
        listed = lists[number]
        if type(listed) is not list or len(listed) <= len(ring) or listed[0] is None:
            return None
        indices.append(listed[1 : len(ring) + 1])
    return indices


def _item(values: Any, index: int) -> Any:
    return values[index] if type(values) is list and 0 <= index < len(values) else None
