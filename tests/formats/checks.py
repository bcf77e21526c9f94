"""Helpers that edit units and check outputs, without the readers where that is possible."""

import functools
import json
from collections import Counter
from dataclasses import replace

import numpy as np
from lxml import etree

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.shape import Polygon, Shape
from tests.shared import shared


def units_of(path, **options):
    with open_document(path, ReadOptions(**options)) as document:
        return {unit.key: unit for unit in document.units()}


def only_unit(path, **options):
    (unit,) = units_of(path, **options).values()
    return unit


def signature(polygon, frame, labelled=True):
    """A polygon as plain values in file coordinates."""
    rings = tuple(tuple((frame.to_file(r).round(9) + 0.0).ravel().round(6)) for r in polygon.rings)
    uvs = tuple(
        (theme, tuple(np.concatenate(rings).round(5).ravel()))
        for theme, rings in sorted(polygon.uvs.items())
    )
    return rings, polygon.label if labelled else None, uvs


def signatures(polygons, frame, labelled=True):
    return Counter(signature(polygon, frame, labelled) for polygon in polygons)


def signatures_of(unit):
    return signatures(unit.shape.polygons, unit.frame)


def solid_of(polygons, sheets=()):
    return Shape(((tuple(polygons),),), tuple(sheets))


def halves(polygon):
    """A polygon without holes, cut in two through its first and third points."""
    cuts = ([0, 1, 2], [0, *range(2, len(polygon.rings[0]))])
    return [
        replace(
            polygon,
            rings=(polygon.rings[0][cut],),
            id=polygon.id if number else None,
            uvs={theme: (uvs[0][cut],) for theme, uvs in polygon.uvs.items()},
        )
        for number, cut in enumerate(cuts)
    ]


def random_edit(unit, rng):
    """A shape with every kind of change that a repair can make. It need not be valid."""
    bodies, sheets = ([], []), []
    for polygon in unit.shape.polygons:
        polygon, luck = replace(polygon, unclosed=()), rng.integers(12)
        if luck == 0:
            continue
        pieces = [polygon]
        if luck == 1:
            pieces = [polygon.flipped()]
        elif luck == 2 and len(polygon.rings) == 1 and len(polygon.rings[0]) > 3:
            pieces = halves(polygon)
        elif luck == 3:
            pieces = [replace(polygon, label="OuterCeilingSurface")]
        for piece in pieces:
            (bodies[0], bodies[1], sheets)[rng.choice(3, p=[0.8, 0.1, 0.1])].append(piece)
    ring = unit.frame.snap(rng.uniform(0, 5, (3, 3)))
    bodies[0].append(Polygon((ring,), "WallSurface"))
    return Shape(tuple((tuple(body),) for body in bodies if body), tuple(sheets))


def assert_reads_back(path, before, changes):
    """Changed units have their new shapes, with a part for each further body; others are as was."""
    after = units_of(path)
    parts = [unit for key, unit in after.items() if key not in before]
    gml = path.suffix == ".gml"
    found = Counter()
    for part in parts:
        found += signatures(part.shape.boundary, part.frame, not (gml and part.lod == "1"))
    wanted = Counter()
    for key, unit in before.items():
        new, labelled = after[key], not (gml and unit.lod == "1")
        if key not in changes:
            assert signatures_of(new) == signatures_of(unit), key
            continue
        shape = changes[key]
        first = Shape(shape.solids[:1]).boundary
        assert [signature(p, new.frame, labelled) for p in new.shape.boundary] == [
            signature(p, unit.frame, labelled) for p in first
        ], key
        sheets = signatures(new.shape.surfaces, new.frame, labelled)
        assert sheets == signatures(shape.surfaces, unit.frame, labelled), key
        wanted += signatures(Shape(shape.solids[1:]).boundary, unit.frame, labelled)
    assert found == wanted


def dangling(path):
    """The links and appearance targets of a CityGML file that lead nowhere."""
    root = etree.parse(str(path)).getroot()
    values = root.xpath("//@*[local-name()='href' or local-name()='uri' or local-name()='ring']")
    values += root.xpath("//*[local-name()='target' or local-name()='ring'][not(*)]/text()")
    return {value.strip().lstrip("#") for value in values} - set(ids_of(root))


def ids_of(root):
    return Counter(root.xpath("//@*[local-name()='id']"))


def repeated_ids(path):
    return {name for name, count in ids_of(etree.parse(str(path))).items() if count > 1}


@functools.cache
def _xml_schema(version):
    return etree.XMLSchema(etree.parse(str(shared(f"schemas/citygml/all-{version}.xsd"))))


def schema_errors(path, version="2.0"):
    if path.suffix == ".gml":
        schema = _xml_schema(version)
        schema.validate(etree.parse(str(path)))
        return [f"{error.line}: {error.message}" for error in schema.error_log]
    import jsonschema

    texts = path.read_text().splitlines() if path.suffix == ".jsonl" else [path.read_text()]
    errors = []
    for number, text in enumerate(texts):
        name = "cityjsonfeature" if number else "cityjson"
        schema = json.loads(shared(f"schemas/cityjson/{name}.min.schema.json").read_text())
        found = jsonschema.Draft7Validator(schema).iter_errors(json.loads(text))
        errors += [error.message[-300:] for error in found]
    return errors


def write_checked(path, change, name=None, **options):
    """Write `change(unit)` for each unit for which it gives a shape, and check the output."""
    output = path.with_name(name or f"out-{path.name}")
    with open_document(path, ReadOptions(**options)) as document:
        before = {unit.key: unit for unit in document.units()}
        changes = {key: shape for key, unit in before.items() if (shape := change(unit))}
        document.write(output, changes)
    assert_reads_back(output, before, changes)
    if output.suffix == ".gml":
        assert dangling(output) <= dangling(path)
        assert repeated_ids(output) <= repeated_ids(path)
    return output


def with_roof_cut(unit):
    """The house as a solid with its first roof in two and its first wall flipped."""
    ground, roof, other, wall, *rest = unit.shape.polygons
    return solid_of([ground, *halves(roof), other, wall.flipped(), *rest])


def volume(polygons):
    rings = [ring for polygon in polygons for ring in polygon.rings]
    fans = [ring[[0, n, n + 1]] for ring in rings for n in range(1, len(ring) - 1)]
    return np.linalg.det(fans).sum() / 6
