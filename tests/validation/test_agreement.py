import pytest

from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.validation.parts import overlapping_parts
from citymend.validation.unit import validate_unit
from tests.shared import shared
from tests.validation.agreement import compared

CITIES = (
    *("3dbag.city.jsonl", "bavaria.gml", "berlin-citygml3.gml", "delft.city.json"),
    *("leiden-a.city.json", "lod4-building.gml", "lyon-church.gml", "nrw.gml"),
    *("rotterdam.city.json", "yokosuka.gml", "zurich.city.json"),
)


def test_the_cities_get_val3ditys_verdicts():
    rows = []
    for name in CITIES:
        verdicts = shared(f"data/verdicts/{name.split('.')[0]}.json")
        rows += compared(shared(f"data/cities/{name}"), verdicts)
    assert [name for name, theirs, ours in rows if bool(theirs) != bool(ours)] == []
    covered = [theirs <= ours for _, theirs, ours in rows if theirs]
    assert sum(covered) >= 0.98 * len(covered) > 1000


def test_the_test_solids_get_val3ditys_verdicts():
    rows = compared(shared("data/validator/solids.city.json"), shared("data/verdicts/solids.json"))
    assert [name for name, theirs, ours in rows if bool(theirs) != bool(ours)] == []
    # val3dity says 303 wherever it cannot join a triangle to the others, whatever the cause.
    assert [name for name, theirs, ours in rows if not theirs - {303} <= ours] == []


@pytest.mark.parametrize("name", ["501", "501_1", "502", "503", "601", "601_1"])
def test_a_file_raises_the_error_that_it_is_named_for(name):
    path = shared(f"data/validator/{name}.city.json")
    with open_document(path, ReadOptions(all_objects=True)) as document:
        units = list(document.units())
    found = [validate_unit(unit, as_declared=True).errors for unit in units]
    found += overlapping_parts(units).values()
    assert int(name[:3]) in {fault.code for faults in found for fault in faults}
