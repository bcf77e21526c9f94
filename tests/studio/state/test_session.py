"""The state, with no window."""

import json

import numpy as np
import pytest

from citymend.model.options import Options
from citymend_studio.state import editing, files, survey
from citymend_studio.state.listing import Listing


def row_of(session, name):
    return session.city.rows[session.city.index[name, "2"]]


def test_a_unit_that_is_left_at_once_still_gets_its_new_status(opened, district):
    session = opened(district, "roofless-hall")
    assert row_of(session, "roofless-hall").status == "review"
    editing.decide(session, "accept")
    session.select(0)
    session.jobs.wait()
    assert row_of(session, "roofless-hall").status == "repaired"
    editing.travel(session, 0)
    session.jobs.wait()
    assert (session.model.unit.id, row_of(session, "roofless-hall").status) == (
        "roofless-hall",
        "review",
    )


def test_a_new_action_replaces_those_that_were_undone(opened, house):
    session = opened(house)
    editing.decide(session, "leave")
    editing.travel(session, 0)
    assert not session.history.unsaved
    editing.choose_method(session, "local")
    assert [entry.title for entry in session.history.entries] == ["Opened", "Use the local method"]
    session.jobs.wait()


def test_an_edit_takes_back_the_decision_to_leave(opened, house):
    session = opened(house)
    editing.decide(session, "leave")
    session.jobs.wait()
    assert session.outcome.status == "skipped"
    editing.sculpt(session, "preserve", [0])
    session.jobs.wait()
    assert session.outcome.status == "repaired"


def test_an_accepted_unit_waits_again_once_edits_leave_it_no_result(opened, district):
    session = opened(district, "roofless-hall")
    editing.decide(session, "accept")
    session.jobs.wait()
    assert not session.waiting()
    editing.ignore(session, range(1, session.model.mesh.count))
    session.jobs.wait()
    assert session.outcome.status == "failed"
    assert session.waiting() == [session.selected]


def test_a_second_run_does_not_bring_back_old_options(opened, house):
    session = opened(house)
    session.set_trial(Options(disabled=frozenset(["g1"])))
    editing.set_options(session, Options(weld=0.01))
    editing.adopt_trial(session)
    assert session.steering[0].weld == 0.01
    session.jobs.wait()


def test_ignoring_a_face_again_takes_it_back(opened, house):
    session = opened(house)
    for expected in (1, 0):
        editing.ignore(session, [3])
        assert len(session.steering[1].ignored) == expected
    session.jobs.wait()


def test_saving_after_repair_all_writes_what_saving_alone_does(opened, district, tmp_path):
    for name, repair_first in (("alone", False), ("after", True)):
        session = opened(district)
        if repair_first:
            survey.repair_all(session)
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
    model = json.loads(house.read_text())
    model["vertices"] = (np.array(model["vertices"]) * 2).tolist()
    house.write_text(json.dumps(model))
    session.noticed.connect(notes.append)
    files.open_file(session, tmp_path / "work.citymend")
    session.jobs.wait()
    assert "not applied: house" in notes[0]
    assert session.outcome.status == "repaired"
    assert session.decision_on(0) is None


@pytest.mark.parametrize(
    ("listing", "first"),
    [
        (Listing(order="status"), "church"),
        (Listing(order="errors"), "bent-roof"),
        (Listing(code=405), "inside-out"),
    ],
)
def test_the_list_sorts_and_filters(opened, district, listing, first):
    city = opened(district).city
    assert city.rows[listing.of(city)[0]].name == first
