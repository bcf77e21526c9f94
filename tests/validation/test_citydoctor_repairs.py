"""What is repaired under the CityDoctor profile must pass it."""

from dataclasses import replace

import pytest

from citymend.model.edits import NO_EDITS
from citymend.model.options import Options
from citymend.pipeline.repair import repair_unit
from citymend.validation.limits import PROFILES
from citymend.validation.unit import validate_unit
from tests.buildings import prism, unit_of
from tests.validation.examples import OUTER, SKYLIGHT, SLIT

CITYDOCTOR = PROFILES["citydoctor"]
COURTYARD = prism(OUTER, holes=[[(3, 0), (2, 2), (4, 2)]])  # figure 3 of Wagner et al. 2015


def repaired(polygons, method="auto"):
    """The outcome for an invalid unit. If it has a new shape, that is valid."""
    unit = unit_of(polygons)
    assert not validate_unit(unit, CITYDOCTOR).valid
    outcome = repair_unit(unit, Options(method=method, tolerances=CITYDOCTOR), NO_EDITS)
    if outcome.shape:
        assert validate_unit(replace(unit, shape=outcome.shape), CITYDOCTOR).errors == ()
    return outcome


@pytest.mark.parametrize("method", ["auto", "shrinkwrap", "kinetic"])
def test_a_polygon_whose_rings_touch_is_split(method):
    assert repaired(SKYLIGHT, method).status == "repaired"


@pytest.mark.parametrize("polygons", [COURTYARD, SLIT, SLIT[1:]])
def test_walls_within_the_contact_tolerance_are_parted_or_the_unit_is_held(polygons):
    outcome = repaired(polygons)
    assert outcome.shape or outcome.status == "failed"
