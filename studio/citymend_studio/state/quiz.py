"""“Your turn”: the carving stops, a student decides the step, and the studio keeps the score."""

from dataclasses import replace

import numpy as np

from citymend.studio_api.data import CONSTRAINTS, Floats, Ints
from citymend_studio.state.names import counted, reason_name
from citymend_studio.state.replay_data import WAITED, ReplayData
from citymend_studio.state.session import Session
from citymend_studio.state.view import Quiz

# Geometrical constraint II acts before the carving, so it preserves nothing.
CAUSES = (*(name for name in CONSTRAINTS if name != "g2"), WAITED)
_ACTIONS = {"carved": "Carve", "preserved": "Preserve"}


def toggle(session: Session) -> None:
    """Start on the selected unit, or stop. It is always a carving, whatever made the result."""
    if session.view.quiz:
        session.set_view(quiz=None)
        return
    session.playback.playing = False
    session.set_view(stop=None)
    session.replays.set_second_options(None)
    session.set_view(
        quiz=Quiz(), mode="building", stage="carving", rejected_carving=True, tool=None
    )


def answers(session: Session) -> dict[str, str]:
    """What the student can press now: the text of each answer, by its name."""
    quiz, replay = session.view.quiz, session.replay
    if quiz is None or replay is None or session.replays.pending:
        return {}
    if quiz.number >= len(replay.questions):
        return {"again": "Start again"} if replay.questions else {}
    if quiz.verdict:
        return {"next": "Next" if quiz.number + 1 < len(replay.questions) else "See the score"}
    return {name: reason_name(name) for name in CAUSES} if quiz.preserves else _ACTIONS


def answer(session: Session, given: str) -> None:
    """Take one of `answers`. The action earns a point, and so does the constraint."""
    quiz, replay = session.view.quiz, session.replay
    if quiz is None or replay is None:
        return
    if given == "again":
        quiz = Quiz()
    elif given == "next":
        quiz = Quiz(quiz.number + 1, quiz.points, quiz.possible)
    elif given == "preserved":
        quiz = replace(quiz, preserves=True)
    else:
        quiz = _marked(quiz, replay, given)
    session.set_view(quiz=quiz)


def prompt(quiz: Quiz, replay: ReplayData | None) -> tuple[str, str, str]:
    """The heading, the sentence and the tone of the caption."""
    if replay is None:
        return "Your turn", "The building is being carved…", "muted"
    count, score = len(replay.questions), f"{quiz.points} of {counted(quiz.possible, 'point')}"
    if not count:
        why = replay.absence or "Its hull is closed by the input, so no tetrahedron comes up."
        return "Your turn", f"This building has no step to decide. {why}", "warn"
    if quiz.number >= count:
        return (
            f"Your score: {score}",
            f"You decided {count} of {len(replay.steps):,} steps.",
            "good",
        )
    position = replay.questions[quiz.number]
    if quiz.verdict:
        step, also = replay.steps[position], replay.holding.get(position, ())
        others = " and ".join(reason_name(name) for name in also if name != step.reason)
        words = f"{step.sentence} {others} would hold it too." if others else step.sentence
        tone = {"Right": "good", "Half right": "warn"}.get(quiz.verdict, "bad")
        return f"{quiz.verdict} · {score}", words, tone
    heading = (
        f"Your turn · question {quiz.number + 1} of {count}{f' · {score}' * (quiz.number > 0)}"
    )
    if quiz.preserves:
        rules = (f"{reason_name(n)}: {CONSTRAINTS.get(n, 'no manifold')}" for n in CAUSES)
        return heading, f"Which rule keeps it? {' · '.join(rules).replace('_', ' ')}", "accent"
    anchors, candidates = (len(faces) for faces in _open_faces(replay, position))
    faces = f"{counted(candidates, 'candidate triangle')} and {counted(anchors, 'anchor triangle')}"
    return heading, f"The red tetrahedron has {faces} on the membrane. Does it go?", "accent"


def open_side(replay: ReplayData, position: int) -> tuple[Floats, Floats]:
    """The direction in which a step's tetrahedron lies open, and the (2, 3) box of that side."""
    assert replay.cells is not None
    faces, mesh = np.concatenate(_open_faces(replay, position)), replay.cells.faces
    away = mesh.centres[faces] - replay.cells.centres[replay.steps[position].cells[0]]
    normals = mesh.normals[faces]
    outward = (normals * np.sign((normals * away).sum(axis=1, keepdims=True))).sum(axis=0)
    return outward, mesh.take(faces).bounds


def _open_faces(replay: ReplayData, position: int) -> tuple[Ints, Ints]:
    """The anchor and the candidate triangles that a step's tetrahedron has on the membrane."""
    assert replay.cells is not None and replay.labelling is not None
    face, cell, beyond = replay.cells.sides
    gone = np.append((replay.decided_at < position) & ~replay.labelling.inside, True)
    own = face[(cell == replay.steps[position].cells[0]) & gone[beyond]]
    return own[replay.cells.is_input[own]], own[~replay.cells.is_input[own]]


def _marked(quiz: Quiz, replay: ReplayData, given: str) -> Quiz:
    position = replay.questions[quiz.number]
    step = replay.steps[position]
    stays = step.action == "preserved"
    is_cause = stays and given in (step.reason, *replay.holding.get(position, ()))
    points, possible = (stays == quiz.preserves) + is_cause, 1 + stays
    verdict = "Right" if points == possible else "Half right" if points else "Wrong"
    return Quiz(quiz.number, quiz.points + points, quiz.possible + possible, verdict=verdict)
