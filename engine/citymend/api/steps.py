"""The steps by which one mesh is carved."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from citymend.api.mesh import Mesh, unit_of
from citymend.api.pool import workers_for
from citymend.geometry.compiling import preparing
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.job import check_options
from citymend.runs.retries import submit_with_retries
from citymend.runs.workers import wait_for

if TYPE_CHECKING:
    from citymend.api.mesh import MeshLike
    from citymend.pipeline.label.carving.trace import Carving


class Step:
    """One decision of the carving.

    Attributes:
        index: how many steps came before it.
        action: `carved`, `preserved` or `postponed`.
        reason: what decided: a constraint, `t1` to `g3`, or another short name.
        sentence: the same in plain words.
    """

    def __init__(self, carving: Carving, index: int) -> None:
        self._carving, self.index = carving, index
        step = carving.step(index)
        self._numbers = list(step.tetrahedra)
        self.action: str = step.action
        self.reason, self.sentence = step.reason, step.sentence

    @property
    def tetrahedra(self) -> Floats:
        """(k, 4, 3) the corners of the candidate, then of any carving path that goes with it."""
        piece = self._carving.workpiece
        return piece.frame.to_file(piece.vertices[piece.tetrahedra[self._numbers]])

    def membrane(self) -> Mesh:
        """The surface after this step. Its labels are `anchor`, `candidate` and `preserved`."""
        from citymend.pipeline.label.carving.trace import ANCHOR, CANDIDATE, PRESERVED

        rows = self._carving.rows
        so_far = replace(self._carving, rows=rows[rows[:, 0] <= self.index])
        names = {ANCHOR: "anchor", CANDIDATE: "candidate", PRESERVED: "preserved"}
        labels = [names[s] for s in so_far.faces_at(self.index + 1).tolist() if s in names]
        surface = so_far.surface()
        used, faces = np.unique(surface.triangles, return_inverse=True)
        vertices = so_far.workpiece.frame.to_file(surface.vertices[used])
        return Mesh(vertices, faces.reshape(-1, 3), np.array(labels, str))

    def __repr__(self) -> str:
        return f"<Step {self.index}: {self.sentence}>"


def carve(mesh: MeshLike, options: Options | None = None) -> list[Step]:
    """The steps of shrink-wrapping one mesh: those behind `repair(mesh, method="shrinkwrap")`.

    Raises:
        CitymendError: the mesh cannot be cut into tetrahedra, or an option is wrong.
    """
    check_options(options or DEFAULTS)
    unit = unit_of(mesh)
    with workers_for(1) as workers:
        future = submit_with_retries(workers, _trace, unit, options or DEFAULTS)
        try:
            carving, outcome = wait_for(future)
        finally:
            future.cancel()
    if carving is None:
        raise CitymendError(f"{unit.id} cannot be carved. {outcome.reason}")
    return [Step(carving, index) for index in range(len(carving))]


def _trace(unit: Unit, options: Options, **attempts: Any) -> tuple[Carving | None, Outcome]:
    """Runs in the worker, so that only it loads the engine."""
    with preparing("loading"):
        from citymend.pipeline.repair import trace_unit
    return trace_unit(unit, options, **attempts)
