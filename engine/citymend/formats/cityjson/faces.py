"""The faces of a CityJSON geometry: its nested boundaries, semantics and appearance, flattened."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

from citymend.formats import limits
from citymend.formats.json_values import Json
from citymend.formats.limits import Unreadable

DEPTHS = {
    "MultiSurface": 1,
    "CompositeSurface": 1,
    "Solid": 2,
    "MultiSolid": 3,
    "CompositeSolid": 3,
}
_LISTS = {list}

Levels = list[list[int]]  # for each level of nesting above the faces, the length of each list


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


class FaceList(NamedTuple):
    """The faces of one geometry, in order.

    Attributes:
        solids: how many faces each shell of each solid has. It is empty for surfaces.
        label_fault: what was wrong with the semantics, as a clause.
    """

    faces: list[JsonFace]
    solids: list[list[int]]
    label_fault: str | None


def faces_of(geometry: Json, number: int, appearance: bool) -> FaceList:
    """Flatten the geometry with this index in its unit. Raises `Unreadable`."""
    listed, levels = _boundaries(geometry)
    surfaces, label_fault = _semantics(geometry, levels, len(listed))
    materials, textures = (
        (_appearance(geometry, kind, levels) for kind in ("material", "texture"))
        if appearance
        else (repeat({}), repeat({}))
    )
    faces = list(map(JsonFace, listed, repeat(number), surfaces, materials, textures))
    shells = iter(levels[-1])
    solids = [list(islice(shells, count)) for count in levels[-2]] if len(levels) > 1 else []
    return FaceList(faces, [solid for solid in solids if any(solid)], label_fault)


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


def leaves(nested: Any) -> list[Any]:
    """The values in nested lists, in order."""
    return [leaf for item in nested for leaf in leaves(item)] if type(nested) is list else [nested]


def as_index(value: Any) -> int | None:
    """An index, also where it is written as 3.0 or "3"."""
    if type(value) is int or value is None:
        return value
    text = str(value).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 10 else None


def _boundaries(geometry: Json) -> tuple[list[Any], Levels]:
    """Each face's rings, and how the faces are nested."""
    items = [geometry.get("boundaries") or []]
    levels: Levels = []
    depth = DEPTHS[geometry["type"]]
    while _LISTS.issuperset(map(type, items)):
        if len(levels) == depth:
            if _are_rings(list(chain.from_iterable(items))):
                return items if all(items) else [face or [[]] for face in items], levels
            break
        levels.append(list(map(len, items)))
        items = list(chain.from_iterable(items))
        limits.check_size(len(items))
    raise Unreadable(f"its boundaries are not nested as those of a {geometry['type']}")


def _are_rings(values: list[Any]) -> bool:
    """Whether all are lists, and none starts with a further list."""
    lists = _LISTS.issuperset(map(type, values))
    return lists and list not in [type(ring[0]) for ring in values if ring]


def _per_face(values: Any, levels: Levels) -> tuple[list[Any], bool]:
    """Each face's value, or None; and whether the values are nested as the faces, or null."""
    items, matches = [values], True
    for sizes in levels:
        below = []
        for item, size in zip(items, sizes, strict=True):
            if type(item) is not list or len(item) != size:
                matches &= item is None
                item = ((item if type(item) is list else []) + [None] * size)[:size]
            below += item
        items = below
    return items, matches


def _appearance(geometry: Json, kind: str, levels: Levels) -> Iterator[dict[str, Any]]:
    """Each face's `material` or `texture`, by theme."""
    themes = themes_of(geometry, kind)
    if not themes:
        return repeat({})
    columns = [
        repeat(theme["value"])
        if kind == "material" and "value" in theme
        else _per_face(theme.get("values"), levels)[0]
        for theme in themes.values()
    ]
    return map(dict, map(zip, repeat(themes), zip(*columns, strict=False)))


def _semantics(geometry: Json, levels: Levels, count: int) -> tuple[list[int | None], str | None]:
    """The semantic object of each of `count` faces, and the `label_fault`.

    Values that are not nested as the faces are taken in order, if there is one a face.
    """
    if not (surfaces := len(surfaces_of(geometry))):
        return [None] * count, None
    semantics = geometry["semantics"]
    values, matches = _per_face(semantics.get("values"), levels)
    found = _surface_indices(values, surfaces)
    if matches and "values" in semantics and found.count(None) == values.count(None):
        return found, None
    values = leaves(semantics.get("values"))
    in_order = _surface_indices(values, surfaces)
    if len(values) == count and in_order.count(None) == values.count(None):
        return in_order, "are not nested as its faces are, so the labels were taken in order"
    lost = f"{found.count(None)} of {count} have none"
    return found, f"do not match its faces, so labels may be lost: {lost}"


def _surface_indices(values: list[Any], count: int) -> list[int | None]:
    """Each value as the index of one of `count` semantic objects, or None."""
    indices = values if set(map(type, values)) == {int} else map(as_index, values)
    return [index if index is not None and 0 <= index < count else None for index in indices]
