from dataclasses import replace

import pytest

from citymend.formats.opening import open_document
from citymend.model import labels
from citymend.pipeline.generalize import generalize_unit
from citymend.validation.unit import validate_unit
from tests.buildings import box, polygon, unit_of
from tests.pipeline.shapes import with_hole
from tests.shared import shared


def test_windows_close_flush_and_rooms_go():
    ground, roof, south, *walls = box()
    mouth = [(1, 0, 0.5), (1, 0, 1.5), (2, 0, 1.5), (2, 0, 0.5)]
    recess = [face.flipped() for face in box((1, 0, 0.5), (2, 0.2, 1.5))]
    reveals = [replace(recess[i], label=labels.WALL) for i in (0, 1, 3, 5)]
    window = polygon(recess[4].rings[0], label=labels.WINDOW)
    room = [face.flipped() for face in box((0.3, 0.3, 0.3), (3.7, 2.7, 1.7))]
    unit = unit_of([ground, roof, with_hole(south, mouth), *walls, *reveals, window, *room])
    outcome = generalize_unit(unit)
    assert outcome.change.volume == pytest.approx(24)
    assert sorted(face.label for face in outcome.shape.polygons) == sorted(f.label for f in box())
    assert {(len(face.rings), len(face.rings[0])) for face in outcome.shape.polygons} == {(1, 4)}


@pytest.mark.parametrize("name", ["lod3-building.gml", "lod4-building.gml"])
def test_real_buildings_get_a_valid_shell_of_far_fewer_polygons(name):
    with open_document(shared(f"data/cities/{name}")) as document:
        unit = max(document.units(), key=lambda unit: unit.lod)
    shape = generalize_unit(unit).shape
    assert not validate_unit(replace(unit, shape=shape, declared="Solid")).errors
    assert not {face.label for face in shape.polygons} & set(labels.OPENINGS)
    assert len(shape.polygons) < len(unit.shape.polygons) / 2
