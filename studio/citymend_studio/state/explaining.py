"""Says why a cell or a face went as it did, and goes to the step that decided it."""

import numpy as np

from citymend.studio_api.data import Floats, Point
from citymend_studio.state import playing
from citymend_studio.state.display_mesh import DisplayMesh, ray_hits
from citymend_studio.state.names import maker_name
from citymend_studio.state.replay_data import DisplayResult, ReplayData
from citymend_studio.state.session import Session

_BESIDE = 0.005  # metres from a face at which the space on each side is looked at
_ANY_WAY = np.array([0.137, 0.291, 0.947])  # a direction in which no building has an edge
_ROLES = {
    "kept": "This polygon is the input's, and is kept as it was.",
    "reshaped": "This polygon is the input's, but was welded, cut, merged or turned over.",
    "sheet": "This polygon has no solid on either side, so it stays beside the solid as a sheet.",
}
_DROPPED = (
    "This polygon is dropped: it lies outside the solid, or has no area.",
    "This polygon is dropped: another polygon of the result takes its place.",
    "This polygon is dropped: the solid is on both its sides, so it is buried.",
)


def explain(session: Session, kind: str, number: int, point: Point) -> None:
    """Answer a click on a `cell`, or on a polygon of the `input` or of the `result`."""
    replay = session.replay
    if replay is None or session.replays.pending or session.view.quiz or session.choices:
        return
    if kind == "cell":
        words, cell = _why_cell(replay, number), number
    else:
        words, cell = _why_face(session, replay, kind, number, np.array(point))
    if cell >= 0 and replay.kinetic:
        playing.show_stage(session, "cut")
    elif cell >= 0:
        step = int(replay.decided_at[cell])
        playing.seek(session, step if step >= 0 else len(replay.steps))
    session.events.noticed.emit(words)


def _why_cell(replay: ReplayData, cell: int) -> str:
    assert replay.labelling is not None
    name, step = f"{replay.cell_names[0].capitalize()} {cell}", int(replay.decided_at[cell])
    if replay.votes is not None:
        inside, vote = replay.labelling.inside[cell], replay.votes[cell]
        side = "inside" if inside else "outside"
        if cell in replay.forced:
            return f"{name} is {side}, as your override asks."
        against = " Following them would take more new surface than they are worth."
        return (
            f"The graph cut puts {name.lower()} {side}. {(1 + vote) / 2:.0%} of its votes say "
            f"inside.{against * bool(vote and (vote > 0) != inside)}"
        )
    if step < 0:
        return f"{name} stays inside: the carving never reached it."
    first, *_ = (decision := replay.steps[step]).cells
    if decision.reason == "path" and first != cell:
        return f"{name} was carved at step {step + 1}, on the carving path of tetrahedron {first}."
    return f"{name}, step {step + 1}. {decision.sentence}"


def _why_face(
    session: Session, replay: ReplayData, kind: str, number: int, point: Floats
) -> tuple[str, int]:
    """The words, and the cell whose step decided on the face, or -1."""
    result, model = replay.result, session.selection.model
    if model is None or result.mesh is None:
        return "There is no result yet, so nothing is decided about this polygon.", -1
    if result.outcome.status == "valid":
        return "The building is valid, so this polygon is not touched.", -1
    mesh, roles = (model.mesh, result.fates) if kind == "input" else (result.mesh, result.roles)
    role, sides = roles[number], _sides(mesh, number, None if session.view.explode else point)
    if role == "dropped":
        return _DROPPED[sum(_holds(result, result.mesh, side) for side in sides)], -1
    words = _ROLES.get(role, f"This face is new. It was made by {maker_name(result.outcome)}")
    labelling = replay.labelling
    if labelling is None or replay.alone.result is not result:  # other steps made the result
        why = ", or by your edits," * session.selection.edits.changes_input
        return f"{words}{why} to close the shell." if role == "added" else words, -1
    cells = [cell for side in sides if (cell := labelling.partition.cells.locate(side)) >= 0]
    for cell in cells:
        if role == "added" and labelling.inside[cell] and replay.decided_at[cell] >= 0:
            return f"This face is new, and bounds the solid. {_why_cell(replay, cell)}", cell
        if role != "added" and not labelling.inside[cell]:
            return f"{words} The space before it is outside. {_why_cell(replay, cell)}", cell
    return f"{words}." if role == "added" else words, -1


def _sides(mesh: DisplayMesh, polygon: int, near: Floats | None) -> Floats:
    """(2, 3) a point just behind a polygon and one just before it, near a point if one is given."""
    normal = mesh.unit_normals[polygon]
    place = np.array(mesh.place_on(polygon))
    if near is not None:
        place = near - normal * ((near - place) @ normal)
    return place + np.outer((-_BESIDE, _BESIDE), normal)


def _holds(result: DisplayResult, mesh: DisplayMesh, point: Floats) -> bool:
    """Whether a point is inside a result's solid."""
    solid = np.array(result.roles)[mesh.owners] != "sheet"
    return len(ray_hits(mesh.corners[solid], point, _ANY_WAY)[0]) % 2 == 1
