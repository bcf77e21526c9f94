from dataclasses import replace

import numpy as np
import pytest

from citymend.model import labels
from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.pipeline.part_overlaps import resolve_overlaps
from citymend.validation.parts import overlapping_parts
from citymend.validation.unit import validate_unit
from tests.buildings import box, house
from tests.pipeline.checks import solid_unit, volume


def part(name, polygons, origin=(0, 0, 0)):
    frame = Frame(np.array(origin, float), step=np.full(3, 0.001))
    return solid_unit(polygons, name=name, kind="BuildingPart", parent="B", frame=frame)


def test_the_larger_part_keeps_the_shared_space():
    parts = [part("annex", box((0, 0, 0), (5, 3, 3.7)), (4, 2, 0)), part("main", house())]
    outcomes = resolve_overlaps(parts)
    after = [replace(p, shape=outcomes[p.key].shape) for p in parts]
    assert volume(after[1].shape.boundary) == pytest.approx(240, rel=1e-4)
    assert volume(after[0].shape.boundary) == pytest.approx(33.3 + 0.7 * 1.05 / 2 * 3, rel=1e-3)
    assert not any(overlapping_parts(after, Tolerances()).values())
    assert not any(validate_unit(unit).errors for unit in after)

    def outlines(unit, polygons):
        return {frozenset(map(tuple, unit.frame.to_file(p.rings[0]).round(6))) for p in polygons}

    between = [p for p in after[0].shape.boundary if p.label == labels.CLOSURE]
    assert len(between) == 2
    assert outlines(after[0], between) <= outlines(after[1], after[1].shape.boundary)


def test_parts_that_only_touch_are_left_alone():
    assert resolve_overlaps([part("a", box()), part("b", box(), (4, 0, 0))]) == {}


def test_a_part_inside_another_is_for_a_person():
    outcomes = resolve_overlaps([part("a", house()), part("b", box((1, 1, 1), (2, 2, 2)))])
    assert {outcome.status for outcome in outcomes.values()} == {"review"}
    assert "b lies wholly inside" in outcomes["b", "2"].reason
