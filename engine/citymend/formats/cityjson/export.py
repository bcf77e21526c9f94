"""Export to CityJSON 2.0 and CityJSONSeq."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO, Any

import numpy as np

from citymend.formats.crs import epsg_codes, file_points
from citymend.formats.document import INTERIOR_LABELS, CityObject, ExportContext, Family, Images
from citymend.formats.json_values import Json, dumps
from citymend.formats.provenance import map_nested, surface_type
from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon
from citymend.model.unit import Unit

_LABELS = (*labels.BOUNDARIES, *labels.OPENINGS, *INTERIOR_LABELS)
_STEP = 1e-6  # metres: finer than any input's grid, so that rounding breaks no solid


def write_cityjson(
    file: IO[bytes], families: Iterator[Family], context: ExportContext, lines: bool
) -> None:
    """Write one text or, with `lines`, a sequence. Vertices lie on a grid of about 1 µm."""
    first = next(families, [])
    unit = next((unit for item in first for unit in item.units), None)
    scale, translate = np.full(3, _STEP), np.zeros(3)
    if unit is not None:
        scale = 10.0 ** -np.rint(np.log10(np.linalg.norm(unit.frame.axes, axis=1) / _STEP))
        translate = np.floor(file_points(unit.frame, np.zeros((1, 3)), False)[0])
    header: Json = {"type": "CityJSON", "version": "2.0"}
    header["transform"] = {"scale": scale.tolist(), "translate": translate.tolist()}
    codes = epsg_codes(context.crs or "")
    if codes:
        header["metadata"] = {
            "referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{codes[0]}"
        }
    if context.crs and len(codes) != 1:
        context.notes.add(
            f"CityJSON names a reference system by one EPSG code, and cannot say {context.crs}."
        )
    families = chain([first] if first else [], families)
    if lines:
        file.write(dumps(header | {"CityObjects": {}, "vertices": []}) + b"\n")
        for family in families:
            lists = _ObjectWriter(scale, translate, context)
            feature: Json = {"type": "CityJSONFeature", "id": family[0].id}
            feature |= {"CityObjects": lists.objects(family), "vertices": lists.vertices}
            if lists.textures:
                feature["appearance"] = {"textures": lists.textures, "vertices-texture": lists.uvs}
            file.write(dumps(feature) + b"\n")
        return
    lists = _ObjectWriter(scale, translate, context)
    file.write(dumps(header)[:-1] + b',"CityObjects":{')
    with tempfile.TemporaryFile() as vertices, tempfile.TemporaryFile() as uvs:
        for number, family in enumerate(families):
            file.write(b"," * bool(number) + dumps(lists.objects(family))[1:-1])
            for spool, rows in ((vertices, lists.vertices), (uvs, lists.uvs)):
                spool.write(b"," * bool(rows and spool.tell()) + dumps(rows)[1:-1])
                rows.clear()
        file.write(b'},"vertices":[')
        vertices.seek(0)
        shutil.copyfileobj(vertices, file)
        if lists.textures:
            file.write(
                b'],"appearance":{"textures":%b,"vertices-texture":[' % dumps(lists.textures)
            )
            uvs.seek(0)
            shutil.copyfileobj(uvs, file)
        file.write(b"]}}" if lists.textures else b"]}")


class _ObjectWriter:
    """Builds city objects, and the vertex and texture lists that they index into."""

    def __init__(self, scale: Floats, translate: Floats, context: ExportContext) -> None:
        self._scale, self._translate, self._context = scale, translate, context
        self.vertices: list[Any] = []
        self.uvs: list[Any] = []
        self.textures: list[Json] = []
        self._images: dict[str, int] = {}
        self._counts = [0, 0]
        self._known: dict[tuple[float, ...], int] = {}

    def objects(self, family: Family) -> Json:
        self._known.clear()
        made = {item.id: self._object(item) for item in family}
        for part in family[1:]:
            made[part.id] |= {"type": "BuildingPart", "parents": [family[0].id]}
            made[family[0].id].setdefault("children", []).append(part.id)
        return made

    def _object(self, item: CityObject) -> Json:
        made: Json = {"type": "Building"}
        if item.attributes:
            made["attributes"] = item.attributes
        geometries = []
        for unit in item.units:
            images = item.images.get(unit.lod, {})
            geometries += [self._geometry(unit, "Solid", s, images) for s in unit.shape.solids]
            if unit.shape.surfaces:
                kind = surface_type(unit.shape, unit.declared)
                geometries.append(self._geometry(unit, kind, unit.shape.surfaces, images))
        return made | {"geometry": geometries} if geometries else made

    def _geometry(self, unit: Unit, kind: str, nested: Sequence[Any], images: Images) -> Json:
        def boundary(polygon: Polygon) -> list[list[int]]:
            rings = (file_points(unit.frame, ring, False) for ring in polygon.rings)
            grid = (np.rint((ring - self._translate) / self._scale) for ring in rings)
            return [self._indices([list(map(int, p)) for p in ring.tolist()]) for ring in grid]

        def label(polygon: Polygon) -> int | None:
            name = polygon.label
            if name is None:
                return None
            name = name if name in _LABELS or name.startswith("+") else f"+{name}"
            return names.setdefault(name, len(names))

        def texture(polygon: Polygon, theme: str) -> list[list[Any]]:
            image = images.get(polygon.source, {}).get(theme)
            if image is None or theme not in polygon.uvs:
                return [[None] for _ in polygon.rings]
            return [
                [self._image(image), *self._indices(uvs.tolist())] for uvs in polygon.uvs[theme]
            ]

        names: dict[str, int] = {}
        lod = unit.lod
        if lod.startswith("4"):
            lod = "3.3"
            self._context.notes.add("CityJSON has no LoD4, so that is written as LoD 3.3.")
        made: Json = {"type": kind, "lod": lod, "boundaries": map_nested(nested, boundary)}
        values = map_nested(nested, label)
        if names:
            made["semantics"] = {"surfaces": [{"type": name} for name in names], "values": values}
        for theme in sorted({theme for themes in images.values() for theme in themes}):
            values = map_nested(nested, lambda polygon, theme=theme: texture(polygon, theme))  # type: ignore[misc]
            made.setdefault("texture", {})[theme] = {"values": values}
        return made

    def _indices(self, rows: list[list[Any]]) -> list[int]:
        for row in rows:
            if tuple(row) not in self._known:
                flat = len(row) == 2
                self._known[tuple(row)] = self._counts[flat]
                self._counts[flat] += 1
                (self.uvs if flat else self.vertices).append(row)
        return [self._known[tuple(row)] for row in rows]

    def _image(self, uri: str) -> int:
        if uri not in self._images:
            self._images[uri] = len(self.textures)
            kind = "PNG" if uri.lower().endswith(".png") else "JPG"
            self.textures.append({"type": kind, "image": self._context.relocate(uri)})
        return self._images[uri]
