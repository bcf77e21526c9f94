import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from citymend.analysis.triangles import triangulate_unit
from citymend.model.options import DEFAULTS
from citymend.model.shape import Shape
from citymend.validation.strict import strict_errors
from tests.buildings import box, house, polygon, prism, unit_of
from tests.formats.checks import only_unit, units_of, volume
from tests.runs.towns import broken_house, flat, write_town


def is_triangles(shape):
    return all([*map(len, each.rings)] == [3] for each in shape.polygons)


def test_holes_sheets_labels_and_ids_carry_over():
    yard = prism([(0, 0), (9, 0), (9, 9), (0, 9)], holes=[[(3, 3), (3, 6), (6, 6), (6, 3)]])
    canopy = polygon([(9, 0, 3), (10, 0, 3), (10, 9, 3), (9, 9, 3)], label="RoofSurface")
    *shell, sheet = given = (unit := unit_of([*yard, canopy])).shape.polygons
    shape = triangulate_unit(replace(unit, shape=Shape(((shell,),), (sheet,))), DEFAULTS).shape
    assert is_triangles(shape) and len(shape.surfaces) == 2
    assert volume(shape.boundary) == pytest.approx(216)
    assert all(each.label == given[each.source].label for each in shape.polygons)
    assert [each.id for each in shape.polygons if each.id] == [each.id for each in given]
    assert triangulate_unit(replace(unit, shape=shape), DEFAULTS) is None


def test_vertices_that_only_the_validator_joins_become_one():
    ground, roof, *walls = box()
    roof = replace(roof, rings=(roof.rings[0] + np.array([0, 0, 0.0004]),))
    unit = unit_of([ground, roof, *walls])
    shape = triangulate_unit(unit, DEFAULTS).shape
    assert len(np.unique(np.vstack([each.rings[0] for each in shape.polygons]), axis=0)) == 8
    assert is_triangles(shape) and not strict_errors(shape, unit.frame, DEFAULTS.tolerances)


def test_valid_and_repaired_units_are_written_as_triangles_and_held_ones_stay(cli, tmp_path):
    write_town(tmp_path / "a.city.json", {"A": house(), "B": broken_house(), "C": flat()})
    assert cli("repair a.city.json -o out.city.json --triangulate").status == 1
    valid, repaired, held = (unit.shape for unit in units_of(Path("out.city.json")).values())
    assert is_triangles(valid) and is_triangles(repaired) and not is_triangles(held)
    assert volume(valid.boundary) == volume(repaired.boundary) == pytest.approx(240)


def test_a_composite_solid_stays_one(cli, tmp_path):
    path = write_town(tmp_path / "a.city.json", {"A": [*box(), *box((4, 0, 0), (6, 3, 2))]})
    city = json.loads(path.read_bytes())
    (geometry,) = city["CityObjects"]["A"]["geometry"]
    (shell,) = geometry["boundaries"]
    del geometry["semantics"]
    geometry |= {"type": "CompositeSolid", "boundaries": [[shell[:6]], [shell[6:]]]}
    path.write_text(json.dumps(city))
    cli("repair a.city.json -o out.city.json --triangulate")
    unit = only_unit(Path("out.city.json"))
    assert unit.declared == "CompositeSolid" and is_triangles(unit.shape)
