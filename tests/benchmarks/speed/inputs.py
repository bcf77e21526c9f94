"""Large inputs, made of copies of the real cities. The copies have ids of their own."""

import json
import re
from functools import cache

import numpy as np

from citymend.formats.opening import open_document
from tests.shared import SHARED

DEN_HAAG = SHARED / "data/cities/den-haag.gml"
ROTTERDAM = SHARED / "data/cities/rotterdam.city.json"


@cache
def den_haag(folder, copies):
    """CityGML, with all its city objects repeated."""
    text, path = DEN_HAAG.read_bytes(), folder / f"den-haag-{copies}.gml"
    start, end = text.index(b"<cityObjectMember>"), text.rindex(b"</CityModel>")
    pieces = re.split(rb'(?<=gml:id=")|(?<="#)|(?<=>#)', text[start:end])
    with path.open("wb") as file:
        file.write(text[:start])
        for copy in range(copies):
            file.write((b"c%d-" % copy).join(pieces))
        file.write(text[end:])
    return path


@cache
def rotterdam(folder, copies):
    """Plain CityJSON, with its objects, vertices and texture vertices repeated."""
    city, objects = json.loads(ROTTERDAM.read_bytes()), {}
    vertices, uvs = city["vertices"], city["appearance"]["vertices-texture"]
    for copy in range(copies):
        for name, item in city["CityObjects"].items():
            geometry = [
                {
                    **each,
                    "boundaries": _shifted(each["boundaries"], copy * len(vertices), 0),
                    "texture": {
                        theme: {"values": _shifted(texture["values"], copy * len(uvs), 1)}
                        for theme, texture in each.get("texture", {}).items()
                    },
                }
                for each in item["geometry"]
            ]
            objects[f"c{copy}-{name}"] = {**item, "geometry": geometry}
    city |= {"CityObjects": objects, "vertices": vertices * copies}
    city["appearance"]["vertices-texture"] = uvs * copies
    return _saved(city, folder / f"rotterdam-{copies}.city.json")


@cache
def rotterdam_lines(folder, copies):
    """CityJSONSeq of every fourth building."""
    path = folder / f"rotterdam-{copies}.city.jsonl"
    with open_document(ROTTERDAM) as document:
        document.write(path, {})
    header, *features = path.read_text("utf-8").splitlines(keepends=True)
    features = features[::4]
    names = [json.loads(line)["id"] for line in features]
    with path.open("w", encoding="utf-8") as file:
        file.write(header)
        for copy in range(copies):
            for name, line in zip(names, features, strict=True):
                file.write(line.replace(f'"{name}"', f'"c{copy}-{name}"'))
    return path


def as_solids(units, path, copies=1):
    """CityJSON in which each unit is a Building with one Solid, so that val3dity checks that."""
    objects, vertices = {}, []
    for unit in units:
        shell = [polygon for solid in unit.shape.as_solids() for polygon in solid[0]]
        points = unit.frame.to_file(np.concatenate([r for polygon in shell for r in polygon.rings]))
        own, numbers = np.unique(np.rint(points * 1000).astype(int), axis=0, return_inverse=True)
        corners = iter(numbers.ravel().tolist())
        boundaries = [[[[next(corners) for _ in ring] for ring in p.rings] for p in shell]]
        for copy in range(copies):
            solid = {"type": "Solid", "lod": "2"}
            solid["boundaries"] = _shifted(boundaries, len(vertices), 0)
            objects[f"c{copy}-{unit.id}"] = {"type": "Building", "geometry": [solid]}
            vertices += own.tolist()
    transform = {"scale": [0.001] * 3, "translate": [0, 0, 0]}
    header = {"type": "CityJSON", "version": "2.0", "transform": transform}
    return _saved(header | {"CityObjects": objects, "vertices": vertices}, path)


def units_of(path):
    with open_document(path) as document:
        return list(document.units())


def broken_in_rotterdam():
    """Every fourth building that val3dity rejects."""
    verdicts = json.loads((SHARED / "data/verdicts/rotterdam.json").read_bytes())
    return [unit for unit in units_of(ROTTERDAM) if verdicts[unit.id]][::4]


def _shifted(nested, offset, first):
    """Nested rings of indices, with `offset` added to each from position `first` on."""
    if nested and isinstance(nested[0], list):
        return [_shifted(part, offset, first) for part in nested]
    return [*nested[:first], *(index + offset for index in nested[first:])]


def _saved(city, path):
    path.write_text(json.dumps(city, separators=(",", ":")))
    return path
