"""Export to CityJSON 2.0 and CityJSONSeq."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np

from citymend.formats.cityjson.compose import GeometryBuilder
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.crs import epsg_codes
from citymend.formats.document import (
    INTERIOR_LABELS,
    CityObject,
    ExportContext,
    Family,
    Image,
    Images,
)
from citymend.formats.json_values import Json, dumps
from citymend.formats.options import GENERIC
from citymend.formats.provenance import map_nested, surface_type
from citymend.formats.source import BLOCK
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
    target, translate, scale = context.target, np.zeros(3), np.full(3, _STEP)
    if item := next((item for item in first if item.units), None):
        corner = target.points(item.system, item.units[0].frame, np.zeros((1, 3)))[0]
        metres = np.linalg.norm(target.crs.axes(corner), axis=1)
        translate, scale = np.floor(corner), 10.0 ** -np.rint(np.log10(metres / _STEP))
    header: Json = {"type": "CityJSON", "version": "2.0"}
    header["transform"] = {"scale": scale.tolist(), "translate": translate.tolist()}
    codes = target.crs.codes or [f"EPSG:{code}" for code in epsg_codes(target.name or "")]
    if codes:
        path = codes[0].replace(":", "/1.3/" if codes[0].startswith("OGC") else "/0/")
        header["metadata"] = {"referenceSystem": f"https://www.opengis.net/def/crs/{path}"}
    elif target.name:
        context.notes.add(f"CityJSON names a system by its code, and cannot say {target.name}.")
    families = chain([first] if first else [], families)
    _TextWriter(scale, translate, context).write(file, header, () if lines else families)
    if lines:
        for family in families:
            file.write(b"\n")
            feature = {"type": "CityJSONFeature", "id": family[0].id}
            _TextWriter(scale, translate, context).write(file, feature, [family])
        file.write(b"\n")


class _SpooledRows:
    """The content of a JSON list of coordinates, in a temporary file if it is long."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(BLOCK)  # noqa: SIM115
        self._count = 0
        self._waiting: dict[tuple[float, ...], int] = {}

    def indices(self, rows: Iterable[Iterable[float]]) -> list[int]:
        """Add rows, and give their indices. Equal rows since the last `flush` are one."""
        waiting = self._waiting
        return [waiting.setdefault(tuple(row), self._count + len(waiting)) for row in rows]

    def flush(self) -> None:
        if self._waiting:
            self._file.write(b"," * bool(self._count) + dumps(list(self._waiting))[1:-1])
        self._count += len(self._waiting)
        self._waiting.clear()

    def copy_to(self, file: IO[bytes]) -> None:
        with self._file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, file)


class _TextWriter:
    """Writes one JSON text: a whole file, or a line of a sequence."""

    def __init__(self, scale: Floats, translate: Floats, context: ExportContext) -> None:
        self._scale, self._translate, self._context = scale, translate, context
        self._vertices, self._uvs = _SpooledRows(), _SpooledRows()
        self._images: dict[Image, int] = {}

    def write(self, file: IO[bytes], head: Json, families: Iterable[Family]) -> None:
        file.write(dumps(head)[:-1] + b',"CityObjects":{')
        for number, family in enumerate(families):
            made = {item.id: self._object(item) for item in family}
            kind = made[family[0].id]["type"] = family[0].kind
            for part in family[1:]:
                made[part.id] |= {
                    "type": kind if kind == GENERIC else f"{kind}Part",
                    "parents": [family[0].id],
                }
                made[family[0].id].setdefault("children", []).append(part.id)
            file.write(b"," * bool(number) + dumps(made)[1:-1])
            self._vertices.flush()
            self._uvs.flush()
        file.write(b'},"vertices":[')
        self._vertices.copy_to(file)
        if self._images:
            textures = [
                {
                    "type": "PNG" if uri.lower().endswith(".png") else "JPG",
                    "image": self._context.files.relocate(uri),
                }
                | ({"wrapMode": wrap} if wrap else {})
                for uri, wrap in self._images
            ]
            file.write(b'],"appearance":{"textures":%b,"vertices-texture":[' % dumps(textures))
        self._uvs.copy_to(file)
        file.write(b"]}}" if self._images else b"]}")

    def _object(self, item: CityObject) -> Json:
        geometries = [
            geometry
            for unit in item.units
            for geometry in self._geometries(item, unit, item.images.get(unit.lod, {}))
        ]
        made = {"type": "Building", "attributes": item.attributes, "address": item.addresses}
        made["geometry"] = geometries
        return {key: value for key, value in made.items() if value}

    def _geometries(self, item: CityObject, unit: Unit, images: Images) -> Iterator[Json]:
        def vertices(local: Floats) -> list[int]:
            points = self._context.target.points(item.system, unit.frame, local)
            grid = np.rint((points - self._translate) / self._scale)
            return self._vertices.indices(map(int, point) for point in grid.tolist())

        def texture(theme: str, polygon: Polygon) -> list[list[Any]]:
            image = images.get(polygon.source, {}).get(theme)
            if image is None or theme not in polygon.uvs:
                return [[None] for _ in polygon.rings]
            number = self._images.setdefault(image, len(self._images))
            return [[number, *self._uvs.indices(uvs.tolist())] for uvs in polygon.uvs[theme]]

        lod, shape = unit.lod, unit.shape.mapped(_with_allowed_label)
        if lod.startswith("4"):
            lod = "3.3"
            self._context.notes.add("CityJSON has no LoD4, so that is written as LoD 3.3.")
        elif not re.fullmatch(r"[0-3](\.[0-3])?", lod):
            lod = lod[0] if lod[:1] in tuple("123") else "2"
            self._context.notes.add(f"CityJSON has no LoD {unit.lod}, so that is written as {lod}.")
        parts: list[tuple[str, Any]] = [("Solid", solid) for solid in shape.solids]
        if shape.surfaces:
            parts.append((surface_type(shape, unit.declared), shape.surfaces))
        builder = GeometryBuilder(JsonGeometry(), (), vertices, lambda _: [])
        for kind, nested in parts:
            made = builder.geometry(kind, lod, nested, main=False)
            for theme in sorted({theme for themes in images.values() for theme in themes}):
                values = map_nested(nested, partial(texture, theme))
                made.setdefault("texture", {})[theme] = {"values": values}
            yield made


def _with_allowed_label(polygon: Polygon) -> Polygon:
    """The polygon, with a `+` before a label that CityJSON does not have."""
    if polygon.label is None or polygon.label in _LABELS or polygon.label.startswith("+"):
        return polygon
    return replace(polygon, label=f"+{polygon.label}")
