from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from citymend.model.edits import Edits
from citymend.model.errors import CitymendError
from citymend.model.options import Options
from citymend.runs.dispatch import process_units
from citymend.runs.job import Job
from citymend.runs.project import Project
from citymend.runs.workers import Workers
from tests.buildings import box, house, unit_of
from tests.runs.towns import broken_house, flat


def outcomes(units, job, workers):
    return {unit.id: outcome for unit, outcome in process_units(units, job, workers)}


def sabotaged(names, action="repair"):
    with Workers(2, time_limit=0.5) as workers:
        return outcomes([unit_of(box(), name) for name in names], Job(action), workers)


def test_each_unit_gets_its_outcome_in_order(warm_worker):
    shapes = [house(), broken_house(), flat()] * 30
    units = [unit_of(polygons, f"B{i}") for i, polygons in enumerate(shapes)]
    results = list(process_units(units, Job("repair", Options(method="local")), warm_worker))
    assert [unit for unit, _ in results] == units
    assert [outcome.status == "valid" for _, outcome in results] == [True, False, False] * 30
    assert [outcome.status == "repaired" for _, outcome in results] == [False, True, False] * 30


def test_overlapping_parts_are_invalid_but_not_changed_unasked(warm_worker):
    units = [
        unit_of(box(), "west", parent="B"),
        unit_of(box((3, 1, 0), (8, 2, 1)), "east", parent="B"),
        unit_of(box(), "neighbour"),
    ]
    checked = outcomes(units, Job("validate"), warm_worker).values()
    assert [[fault.code for fault in o.errors] for o in checked] == [[601], [601], []]
    assert {o.status for o in outcomes(units, Job("repair"), warm_worker).values()} == {"valid"}


def test_a_project_steers_its_units(warm_worker):
    units = [unit_of(broken_house(), name) for name in "AB"]
    project = Project(Path(), "").with_edits(units[0], Edits(decision="leave"))
    results = outcomes(units, Job("repair", project=project), warm_worker)
    assert [outcome.status for outcome in results.values()] == ["skipped", "repaired"]


def test_only_so_many_units_are_read_ahead_and_closing_cancels(sabotage):
    (sabotage / "stall").touch()
    numbers, unit = count(), unit_of(box())
    names = (f"stall-{n}" if n == 100 else f"ok{n}" for n in numbers)
    with Workers(1, time_limit=2) as workers:
        results = process_units((replace(unit, id=name) for name in names), Job("repair"), workers)
        assert any(unit.id == "stall-100" for unit, _ in results)
        assert next(numbers) < 1500
        results.close()
        assert workers.run(abs, -1) == 1


def test_a_crash_a_hang_or_an_exception_costs_one_attempt(sabotage):
    results = sabotaged(["before", "crash-hang-bug-memory-ok", "crash-ok", "after"])
    assert [o.method for o in results.values()] == [
        "attempt 0",
        "attempt 4",
        "attempt 1",
        "attempt 0",
    ]
    notes = " ".join(results["crash-hang-bug-memory-ok"].notes)
    for cause in ("attempt 0 crashed", "time limit of 0.5 s", "IndexError", "out of memory"):
        assert cause in notes
    assert not results["before"].notes


def test_a_unit_that_is_given_up_keeps_its_errors_and_says_why(sabotage):
    results = sabotaged(["hang-hang-hang-ok", "after"])
    lost = results["hang-hang-hang-ok"]
    assert (lost.status, lost.errors[0].code) == ("failed", 302)
    assert "time limit" in lost.reason
    assert results["after"].status == "repaired"


def test_a_worker_that_is_killed_from_outside_costs_nothing(sabotage):
    (outcome,) = sabotaged(["killed"]).values()
    assert (outcome.method, outcome.notes) == ("attempt 0", ())


def test_a_unit_that_crashes_the_validator_is_reported(sabotage):
    results = sabotaged(["poison", "after"], "validate")
    assert [outcome.errors[0].code for outcome in results.values()] == [901, 302]


@pytest.mark.parametrize(
    "wrong", [{"method": "magic"}, {"disabled": {"t9"}}, {"order": ("size",)}, {"weld": -1.0}]
)
def test_wrong_options_are_refused_before_the_work(wrong):
    with pytest.raises(CitymendError):
        Job("repair", Options(**wrong))
