"""Which labeller is used, and that the steps on show are what decided."""

import pytest

from citymend.formats.opening import open_document
from citymend.model.edits import Edits, Override
from citymend.model.options import CONSTRAINTS, ORDER_2013, Options
from citymend.pipeline.repair import repair_unit
from citymend.pipeline.replay import replay_unit
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import repaired
from tests.shared import shared

WRAP = Options(method="shrinkwrap")
ALL_OFF = Options(method="shrinkwrap", disabled=frozenset(CONSTRAINTS))


def reasons(labelling):
    return {labelling.step(index).reason for index in range(len(labelling))}


def broken_units(name, every):
    with open_document(shared(f"data/cities/{name}")) as document:
        return [unit for unit in document.units() if validate_unit(unit).errors][::every]


@pytest.mark.parametrize(
    ("polygons", "expected"),
    [
        (shapes.terraced_house(), 420),
        (house()[1:5], 240),
        ([p.flipped() if i % 2 else p for i, p in enumerate(shapes.terraced_house())], 420),
        (shapes.box_with_overhang(), 24),
        ([f for i, f in enumerate(prism(shapes.U_PLAN)) if i in (0, 1, 2, 3, 9)], 126),
    ],
    ids=["no party walls", "nor a floor", "flipped", "overhang", "walls off the hull"],
)
def test_the_carving_needs_no_votes(polygons, expected):
    assert repaired(polygons, expected, method="shrinkwrap", fallback=False).labeller == "carving"


def test_the_graph_cut_takes_over_under_its_own_name():
    replay = replay_unit(unit_of(shapes.boxes_on_an_edge()), WRAP)
    assert (replay.outcome.method, replay.outcome.labeller) == ("shrinkwrap", "graph-cut")
    assert reasons(replay.labelling) == {"graph-cut"}
    assert replay.carving.partition is replay.labelling.partition
    assert "t2" in reasons(replay.carving)
    assert replay.carving_outcome.change.volume > replay.outcome.change.volume
    assert "would be lost or buried" in replay.why_not_carving


@pytest.mark.parametrize(
    "own", [{"disabled": frozenset({"g3"})}, {"order": ORDER_2013}, {"fallback": False}]
)
def test_the_users_own_rules_get_no_fallback(own):
    outcome = repair_unit(unit_of(shapes.boxes_on_an_edge()), Options(method="shrinkwrap", **own))
    assert (outcome.status, outcome.labeller) == ("review", "carving")


def test_an_override_goes_to_the_labeller_that_it_was_made_on():
    edits = Edits(overrides=(Override("preserve", (1, 1, 1)),))
    assert repaired(shapes.boxes_on_an_edge(), 16, edits).labeller == "graph-cut"
    assert repaired(box()[1:], 24, edits).labeller == "carving"


def test_a_unit_that_local_repair_closes_can_be_carved_too():
    replay = replay_unit(unit_of(box()[1:]))
    assert (replay.outcome.method, replay.outcome.labeller) == ("local", None)
    assert (replay.shown.method, replay.shown.labeller) == ("shrinkwrap", "carving")
    assert reasons(replay.labelling) & {"t1", "g1"}


@pytest.mark.parametrize(
    ("name", "every"), [("rotterdam.city.json", 8), ("nrw.gml", 1), ("den-haag.gml", 4)]
)
def test_real_carvings_are_decided_by_the_constraints_that_they_credit(name, every):
    units, carved, credited = broken_units(name, every), 0, 0
    for unit in units:
        replay = replay_unit(unit, WRAP)
        carved += (replay.outcome.status, replay.outcome.labeller) == ("repaired", "carving")
        if replay.carving is not None and reasons(replay.carving) & {*CONSTRAINTS}:
            credited += 1
            on, off = replay.carving_outcome.change, repair_unit(unit, ALL_OFF).change
            assert on is None or off is None or off.volume != on.volume, unit.id
    assert carved >= 0.9 * len(units)
    assert credited > 0
