import numpy as np

from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.validation import unit as checks
from citymend.validation.limits import limits_of
from citymend.validation.screening import is_plainly_valid
from citymend.validation.verdict import Verdict
from tests.buildings import box, house, unit_of
from tests.validation.edge_cases import KINDS, edge_case
from tests.validation.examples import EXAMPLES, flipped


def is_accepted(unit):
    return is_plainly_valid(unit.shape, limits_of(Tolerances()), 0.00100001)


def test_a_plain_solid_passes_and_no_example_of_a_fault_does():
    assert is_accepted(unit_of(house()))
    assert not is_accepted(unit_of(flipped(box())))
    assert [code for code, unit in EXAMPLES.items() if is_accepted(unit)] == []


def test_it_never_changes_a_verdict(monkeypatch):
    random = np.random.default_rng(5)
    units = [Unit("B", "2", edge_case(kind, random)) for kind in KINDS for _ in range(60)]
    passed = [unit for unit in units if is_accepted(unit)]
    assert 100 < len(passed) < 500
    monkeypatch.setattr(checks, "is_plainly_valid", lambda *_: False)
    assert [checks.validate_unit(unit) for unit in passed] == [Verdict()] * len(passed)
