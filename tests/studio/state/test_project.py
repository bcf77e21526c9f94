"""The open project and the selection, with no window and no worker."""

from citymend.model.edits import Edits
from citymend.model.outcome import Outcome
from citymend_studio.state.history import History
from citymend_studio.state.loading import open_path
from citymend_studio.state.project import OpenProject
from citymend_studio.state.selection import UnitSelection


def test_the_selection_and_the_queue_follow_the_history(house):
    opened = open_path(house)
    project = OpenProject(opened.city, History(opened.project))
    selection = UnitSelection(project, 0)
    selection.row.take_repair(Outcome("review"))
    assert project.waiting() == [0]

    accepted = project.current.with_edits(selection.model.unit, Edits(decision="accept"))
    project.history.push("Accept", selection.row.key, accepted)
    assert (selection.edits.decision, project.waiting()) == ("accept", [])
    project.history.go_to(0)
    assert (selection.edits.decision, project.waiting()) == (None, [0])
