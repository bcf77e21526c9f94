"""The Relabel tool: gives polygons of the result a semantic label."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from citymend.studio_api.data import Edits, Floats, Frame, Relabel, as_point, labels
from citymend.studio_api.files import INTERIOR_LABELS
from citymend.studio_api.runs import submit_with_retries
from citymend_studio.pictures.picture import Layer, Picture
from citymend_studio.state import editing, worker_tasks
from citymend_studio.state.activities import Activity
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.jobs import in_thread
from citymend_studio.state.names import counted, label_name
from citymend_studio.state.replay_data import DisplayResult
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, highlight, numbers_of
from citymend_studio.tools.tool import MenuItems, Setting, Tool

LABELS = tuple((label_name(n), n) for n in (*labels.BOUNDARIES, *labels.OPENINGS, *INTERIOR_LABELS))
LABEL = Setting("label", "The label to give", labels.CLOSURE, choices=LABELS)
_SCOPES = ("Polygon", "Coplanar region", "Same label", "Same slope")
SCOPE = Setting("scope", "What a click selects", _SCOPES[0], choices=tuple((s, s) for s in _SCOPES))
_SAME_SLOPE = 5.0  # degrees
_COPLANAR = 0.02  # metres from the picked polygon's plane: twice the default planarity tolerance
_MILLIMETRES = 3  # decimals to which polygons that touch share a vertex


class RelabelTool(Tool):
    title = "Relabel"
    tip = "Give surfaces of the result a label"
    key = "R"
    icon = "tag-outline"
    hint = "Label"
    picks = "result"
    settings = (SCOPE, LABEL)

    def prepare(self, session: Session, picture: Picture) -> None:
        """Take the textures off, which would hide the labels' colours."""
        picture.layers = {name: each for name, each in picture.layers.items() if each.image is None}

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        return highlight(session, picture, _selected(session, picks), filled=True)

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        """By label or by slope, it acts on all the selected units."""
        if session.selection.marked and SCOPE.value(session) in _SCOPES[2:]:
            _relabel_each(session, picks, LABEL.value(session))
        else:
            _relabel(session, _selected(session, picks), LABEL.value(session))

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        return {
            f"Label as {text.lower()}": partial(_relabel, session, [pick.number], label)
            for text, label in LABELS
        }


def _selected(session: Session, picks: Sequence[Pick]) -> list[int]:
    shown = session.replay.result if session.replay else None
    return _matching(shown, SCOPE.value(session), picks, shown)


def _matching(
    shown: DisplayResult | None, scope: str, picks: Sequence[Pick], result: DisplayResult | None
) -> list[int]:
    """The polygons of a result that picks on the shown one stand for."""
    numbers = numbers_of(picks)
    if not (shown and shown.mesh and result and result.mesh and picks):
        return []
    if scope == "Same label":
        wanted = {shown.labels[number] for number in numbers}
        numbers = [i for i, label in enumerate(result.labels) if label in wanted]
    elif scope == "Same slope":
        gaps = np.abs(_slopes(result.mesh)[:, None] - _slopes(shown.mesh)[numbers])
        numbers = np.flatnonzero(gaps.min(axis=1) <= _SAME_SLOPE).tolist()
    elif scope == "Coplanar region":
        numbers = [other for number in numbers for other in _region(result.mesh, number)]
    return sorted({*numbers} & {*result.mesh.owners.tolist()})


def _slopes(mesh: DisplayMesh) -> Floats:
    """Degrees from 0 for a flat roof to 180 for a floor."""
    return np.degrees(np.arctan2(np.hypot(*mesh.normals[:, :2].T), mesh.normals[:, 2]))


def _region(mesh: DisplayMesh, number: int) -> set[int]:
    """The polygons in one polygon's plane that are connected to it."""
    normal, points = mesh.normals[number], mesh.edges[:, 0]
    off = np.abs((points - mesh.centres[number]) @ normal) > _COPLANAR * np.linalg.norm(normal)
    flat = ~np.isin(mesh.edge_owners, mesh.edge_owners[off]) | (mesh.edge_owners == number)
    owners = mesh.edge_owners[flat]
    vertices = np.unique(points[flat].round(_MILLIMETRES) + 0.0, axis=0, return_inverse=True)[1]
    region = {number}
    while (
        more := {*owners[np.isin(vertices, vertices[np.isin(owners, [*region])])].tolist()} - region
    ):
        region |= more
    return region


def _labelled(
    edits: Edits, frame: Frame, mesh: DisplayMesh | None, numbers: list[int], label: str
) -> Edits:
    places = [as_point(frame.to_file(np.array(mesh.place_on(n)))) for n in numbers] if mesh else []
    kept = [old for old in edits.labels if old.place not in places]
    return replace(edits, labels=(*kept, *(Relabel(place, label) for place in places)))


def _relabel(session: Session, numbers: list[int], label: str) -> None:
    if session.replay and (model := session.selection.model):
        mesh, edits = session.replay.result.mesh, session.selection.edits
        title = f"Label {counted(len(numbers), 'surface')} as {label_name(label).lower()}"
        editing.commit(session, title, _labelled(edits, model.unit.frame, mesh, numbers, label))


def _relabel_each(session: Session, picks: Sequence[Pick], label: str) -> None:
    """Work out each selected unit's result, and then label the polygons that match the picks."""
    project, rows, replay = session.project.current, session.selection.rows, session.replay
    units = {index: session.project.rows[index].unpack().unit for index in rows}

    def work(cancelled: Callable[[], bool]) -> dict[int, DisplayResult]:
        submit = partial(submit_with_retries, session.pools.batch, worker_tasks.unit_result)
        return {
            i: submit(u, *project.steering(u)).result() for i, u in units.items() if not cancelled()
        }

    def done(results: dict[int, DisplayResult]) -> None:
        def change(index: int, edits: Edits) -> Edits:
            numbers = chosen(results[index])
            return _labelled(edits, units[index].frame, results[index].mesh, numbers, label)

        editing.commit_each(session, f"Label as {label_name(label).lower()}", rows, change)

    chosen = partial(_matching, replay.result if replay else None, SCOPE.value(session), picks)
    session.activities.start(Activity("Labelling", project.source), in_thread(work), done)


TOOL = RelabelTool()
