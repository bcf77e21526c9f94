"""What the tests of repair ask of a result."""

from dataclasses import replace

import pytest

from citymend.geometry.measures import cone_volumes
from citymend.geometry.triangulation import triangulate
from citymend.model.edits import NO_EDITS
from citymend.model.options import Options
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.pipeline.partition.tetrahedra import tetrahedral_partition
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.prepare import prepare
from citymend.pipeline.repair import repair_unit
from citymend.validation.unit import validate_unit
from tests.buildings import unit_of


def volume(polygons):
    return float(cone_volumes(*triangulate(polygons)[:2]).sum())


def solid_unit(*shells, name="B1", **fields):
    """A unit whose file gave it as one solid."""
    numbers = iter(range(10**6))
    shape = Shape((tuple(map(tuple, shells)),)).mapped(lambda p: replace(p, source=next(numbers)))
    return Unit(name, "2", shape, **fields)


def repaired(given, expected, edits=NO_EDITS, rel=1e-3, **options):
    """The outcome, after checking that it is a valid solid of the expected volume."""
    unit = given if isinstance(given, Unit) else unit_of(given)
    outcome = repair_unit(unit, Options(**options), edits)
    assert outcome.status == "repaired", outcome.reason
    for solid in outcome.shape.solids:
        assert not validate_unit(replace(unit, shape=Shape((solid,)), declared="Solid")).errors
    assert volume(outcome.shape.boundary) == pytest.approx(expected, rel=rel)
    assert outcome.change.volume == pytest.approx(expected, rel=rel)
    return outcome


def tetrahedra_of(polygons, **more):
    prepared = prepare(Original(unit_of(polygons)), Options().weld)
    return tetrahedral_partition(prepared, **more)


def new_faces(outcome):
    return [polygon for polygon in outcome.shape.polygons if polygon.source is None]
