"""The record of a carving. Replaying it needs numpy alone."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from citymend.model.arrays import Ints
from citymend.model.options import parse_order
from citymend.model.surface import Surface
from citymend.pipeline.label.carving import codes
from citymend.pipeline.label.carving.workpiece import Workpiece

Action = Literal["carved", "preserved", "postponed"]

# What a face is. HIDDEN ones are inside the solid or gone; a SHEET is input with no solid left.
HIDDEN, ANCHOR, CANDIDATE, PRESERVED, SHEET = range(5)

_ACTIONS: dict[int, Action] = {
    codes.CARVED: "carved",
    codes.PRESERVED: "preserved",
    codes.POSTPONED: "postponed",
}
_REASONS = "t1 t2 t3 g1 g2 g3 free override enclosed open-air post-assertion contact".split()  # noqa: SIM905
_EDGE = "two parts would touch along an edge (topological constraint II)"
_VERTEX = "two parts would touch at a vertex (topological constraint III)"
_PINCH = "the membrane would not be a manifold afterwards (post-assertion)"
_SENTENCES = {
    "carved free": "Carved: no constraint holds it.",
    "carved override": "Carved, as your override asks.",
    "carved t2": f"Carved with a path around its edge; alone, {_EDGE}.",
    "carved t3": f"Carved with a path around its vertex; alone, {_VERTEX}.",
    "carved open-air": "Carved although it borders the input: the evidence puts it in open air.",
    "carved contact": "Carved although the membrane now touches itself: it has to go, and any "
    "contact that is left at the end is opened by a few millimetres.",
    "preserved t1": "Preserved: without it an anchor triangle would dangle "
    "(topological constraint I).",
    "preserved t2": f"Preserved: without it {_EDGE}.",
    "preserved t3": f"Preserved: without it {_VERTEX}.",
    "preserved g1": "Preserved: its candidate triangle closes a flat hole "
    "(geometrical constraint I).",
    "preserved g3": "Preserved: it lies behind an anchor triangle (geometrical constraint III).",
    "preserved override": "Preserved, as your override asks.",
    "preserved enclosed": "Preserved: the evidence puts it inside, under the roof and between "
    "the walls.",
    "preserved post-assertion": f"Preserved after waiting: {_PINCH}.",
    "postponed t2": f"Postponed: for now, {_EDGE}.",
    "postponed t3": f"Postponed: for now, {_VERTEX}.",
    "postponed post-assertion": f"Postponed: for now, {_PINCH}.",
}


class Step(NamedTuple):
    """One decision.

    Attributes:
        tetrahedra: the candidate, then any carving path that goes with it.
        reason: a constraint, `t1` to `g3`; `free`; `override`; `post-assertion`; or by the
            evidence, `enclosed`, `open-air` or `contact`.
    """

    tetrahedra: tuple[int, ...]
    action: Action
    reason: str
    sentence: str


class Candidate(NamedTuple):
    """A tetrahedron in the queue, with the value of each heuristic of the order."""

    tetrahedron: int
    scores: dict[str, float]
    postponed: bool


@dataclass(frozen=True, slots=True, eq=False)
class Carving:
    """The steps that carve a workpiece, and its state after any number of them.

    Attributes:
        rows: (k, 4) step, tetrahedron, action and reason, in order.
        queued: (q, 7) each entry into the queue: steps taken, tetrahedron, rank and sort keys.
        notes: a sentence for each override that could not simply be followed.
    """

    workpiece: Workpiece
    order: tuple[str, ...]
    rows: Ints
    queued: np.ndarray
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return int(self.rows[-1, 0]) + 1 if len(self.rows) else 0

    def step(self, index: int) -> Step:
        """The step that is taken after `index` others."""
        first, last = np.searchsorted(self.rows[:, 0], [index, index + 1])
        if first == last:
            raise IndexError(f"there is no step {index}")
        action, reason = _ACTIONS[self.rows[first, 2]], _REASONS[self.rows[first, 3]]
        tetrahedra = tuple(self.rows[first:last, 1].tolist())
        return Step(tetrahedra, action, reason, _SENTENCES[f"{action} {reason}"])

    def tetrahedra_at(self, steps: int) -> Ints:
        """(m,) `codes.LIVE`, `CARVED`, `PRESERVED` or `POSTPONED`, after so many steps."""
        rows = self.rows[: np.searchsorted(self.rows[:, 0], steps)]
        states = np.full(len(self.workpiece.tetrahedra), codes.LIVE)
        waiting = rows[:, 2] == codes.POSTPONED
        states[rows[waiting, 1]] = codes.POSTPONED
        states[rows[~waiting, 1]] = rows[~waiting, 2]
        return states

    def faces_at(self, steps: int) -> Ints:
        """(f,) `HIDDEN`, `ANCHOR`, `CANDIDATE`, `PRESERVED` or `SHEET`, after so many steps."""
        beside = self._beside(steps)
        gone = (beside == codes.CARVED).sum(axis=1)
        held = (beside == codes.PRESERVED).any(axis=1)
        is_anchor = self.workpiece.is_anchor
        states = np.where(is_anchor, ANCHOR, np.where(held, PRESERVED, CANDIDATE)) * (gone == 1)
        states[is_anchor & (gone == 2)] = SHEET
        return states

    def queue_at(self, steps: int) -> list[Candidate]:
        """The candidates after so many steps, the next one first."""
        entries = self.queued[: np.searchsorted(self.queued[:, 0], steps, "right")][::-1]
        numbers, latest = np.unique(entries[:, 1].astype(int), return_index=True)
        waiting = np.isin(self.tetrahedra_at(steps)[numbers], (codes.LIVE, codes.POSTPONED))
        entries = entries[latest[waiting]]
        signs = {name: -1 if descending else 1 for name, descending in parse_order(self.order)}
        return [
            Candidate(
                int(number),
                {
                    name: sign * key + 0.0
                    for (name, sign), key in zip(signs.items(), keys, strict=False)
                },
                rank > 0,
            )
            for _, number, rank, *keys in entries[np.lexsort(entries.T[:1:-1])].tolist()
        ]

    def surface(self) -> Surface:
        """The membrane at the end, with the input that is left outside it."""
        piece = self.workpiece
        behind, in_front = (self._beside(len(self)) != codes.CARVED).T
        shell, turned = behind != in_front, in_front[behind != in_front]
        triangles = np.where(turned[:, None], piece.faces[shell, ::-1], piece.faces[shell])
        sources = piece.sources[shell, turned.astype(int)]
        sheets = ~behind & ~in_front & (piece.face_sources >= 0)
        carved = int((self.rows[:, 2] == codes.CARVED).sum())
        action = f"carved {carved} of {len(piece.tetrahedra)} tetrahedra in {len(self)} steps"
        return Surface(
            piece.vertices,
            triangles,
            sources,
            piece.faces[sheets],
            piece.face_sources[sheets],
            (*piece.actions, action),
            self.notes,
            rimmed=bool((piece.is_anchor | piece.is_lid)[shell].all()),
            reach=piece.tolerance,
        )

    def _beside(self, steps: int) -> Ints:
        """(f, 2) the states behind and in front of each face."""
        states = np.append(self.tetrahedra_at(steps), codes.CARVED)
        return states[self.workpiece.mesh.face_tetrahedra]
