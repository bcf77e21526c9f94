"""The state, with no window."""

import json

import numpy as np
import pytest

from citymend.model.options import Options
from citymend_studio.state import batch, editing, files
from citymend_studio.state.unit_filter import UnitFilter
from citymend_studio.tools import TOOLS
from citymend_studio.tools.picking import Pick


def row_of(session, name):
    return session.city.rows[session.city.index[name, "2"]]


def test_a_unit_that_is_left_at_once_still_gets_its_new_status(opened, district):
    session = opened(district, "roofless-hall")
    assert row_of(session, "roofless-hall").status == "review"
    editing.decide(session, "accept")
    session.select(0)
    session.jobs.wait()
    assert row_of(session, "roofless-hall").status == "repaired"
    editing.go_to_entry(session, 0)
    session.jobs.wait()
    assert (session.selection.model.unit.id, row_of(session, "roofless-hall").status) == (
        "roofless-hall",
        "review",
    )


def test_a_new_action_replaces_those_that_were_undone(opened, house):
    session = opened(house)
    editing.decide(session, "leave")
    editing.go_to_entry(session, 0)
    assert not session.project.history.unsaved
    editing.choose_method(session, "local")
    assert [entry.title for entry in session.project.history.entries] == [
        "Opened",
        "Use the local method",
    ]
    session.jobs.wait()


def test_an_edit_takes_back_the_decision_to_leave(opened, house):
    session = opened(house)
    editing.decide(session, "leave")
    session.jobs.wait()
    assert session.selection.outcome.status == "skipped"
    TOOLS["preserve"].apply(session, [Pick(0)])
    session.jobs.wait()
    assert session.selection.outcome.status == "repaired"


def test_an_accepted_unit_waits_again_once_edits_leave_it_no_result(opened, district):
    session = opened(district, "roofless-hall")
    editing.decide(session, "accept")
    session.jobs.wait()
    assert not session.project.waiting()
    TOOLS["ignore"].apply(session, [Pick(i) for i in range(1, session.selection.model.mesh.count)])
    session.jobs.wait()
    assert session.selection.outcome.status == "failed"
    assert session.project.waiting() == [session.selection.index]


def test_a_second_run_does_not_bring_back_old_options(opened, house):
    session = opened(house)
    session.compare_rules(Options(disabled=frozenset(["g1"])))
    editing.set_options(session, Options(weld=0.01))
    editing.adopt_second_run(session)
    assert session.selection.options.weld == 0.01
    session.jobs.wait()


def test_ignoring_a_face_again_takes_it_back(opened, house):
    session = opened(house)
    for expected in (1, 0):
        TOOLS["ignore"].apply(session, [Pick(3)])
        assert len(session.selection.edits.ignored) == expected
    session.jobs.wait()


def test_saving_after_repair_all_writes_what_saving_alone_does(opened, district, tmp_path):
    for name, repair_first in (("alone", False), ("after", True)):
        session = opened(district)
        if repair_first:
            batch.repair_all(session)
            session.jobs.wait()
            assert row_of(session, "church").repair
        files.export(session, tmp_path / f"{name}.city.json")
        session.jobs.wait()
    assert (tmp_path / "alone.city.json").read_bytes() == (
        tmp_path / "after.city.json"
    ).read_bytes()


def test_edits_to_a_building_that_has_changed_are_named_and_not_applied(opened, house, tmp_path):
    session, notes = opened(house), []
    editing.decide(session, "leave")
    files.save(session, tmp_path / "work.citymend")
    model = json.loads(house.read_bytes())
    model["vertices"] = (np.array(model["vertices"]) * 2).tolist()
    house.write_text(json.dumps(model))
    session.events.noticed.connect(notes.append)
    files.open_file(session, tmp_path / "work.citymend")
    session.jobs.wait()
    assert "not applied: house" in notes[0]
    assert session.selection.outcome.status == "repaired"
    assert session.project.decision_on(0) is None


@pytest.mark.parametrize(
    ("unit_filter", "first"),
    [
        (UnitFilter(order="status"), "church"),
        (UnitFilter(order="errors", descending=True), "church"),
        (UnitFilter(code=405), "inside-out"),
    ],
)
def test_the_list_sorts_and_filters(opened, district, unit_filter, first):
    city = opened(district).city
    assert city.rows[unit_filter.rows_of(city)[0]].name == first
