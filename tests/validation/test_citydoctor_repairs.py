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


@pytest.mark.parametrize(
    ("polygons", "method"),
    [
        *[(SKYLIGHT, method) for method in ("auto", "shrinkwrap", "kinetic")],
        (COURTYARD, "auto"),
        (SLIT, "auto"),
        (SLIT[1:], "auto"),
    ],
)
def test_the_result_has_no_rings_that_touch_and_no_walls_in_contact(polygons, method):
    unit = unit_of(polygons)
    assert not validate_unit(unit, CITYDOCTOR).valid
    outcome = repair_unit(unit, Options(method=method, tolerances=CITYDOCTOR), NO_EDITS)
    assert outcome.status == "repaired"
    assert validate_unit(replace(unit, shape=outcome.shape), CITYDOCTOR).errors == ()
