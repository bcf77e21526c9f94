"""The steps by which one mesh is carved."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from citymend.api.mesh import Mesh, unit_of
from citymend.api.pool import workers_for
from citymend.geometry.compiling import preparing
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS, Options
from citymend.model.unit import Unit
from citymend.runs.job import check_options
from citymend.runs.retries import submit_with_retries
from citymend.runs.workers import wait_for

if TYPE_CHECKING:
    from citymend.api.mesh import MeshLike
    from citymend.pipeline.label.labelling import Labelling
    from citymend.pipeline.partition.tetrahedra import Tetrahedralization


class Step:
    """One decision of the labeller.

    Attributes:
        index: how many steps came before it.
        labeller: `carving`, or `graph-cut` where the carving was not good enough. A graph cut has
            two steps: it carves all that is outside, and preserves the rest.
        action: `carved`, `preserved` or `postponed`.
        reason: what decided: a constraint, `t1` to `g3`, or another short name.
        sentence: the same in plain words.
    """

    def __init__(self, labelling: Labelling, index: int) -> None:
        self._labelling, self.index = labelling, index
        self._cells, action, self.reason, self.sentence = labelling.step(index)
        self.action: str = action
        self.labeller: str = labelling.labeller

    @property
    def tetrahedra(self) -> Floats:
        """(k, 4, 3) their corners. In a carving: the candidate, then any carving path."""
        partition = cast("Tetrahedralization", self._labelling.partition)
        corners = partition.cells.vertices[partition.tetrahedra[list(self._cells)]]
        return partition.frame.to_file(corners)

    def membrane(self) -> Mesh:
        """The surface after this step. Its labels are `anchor`, `candidate` and `preserved`."""
        from citymend.pipeline.label import labelling as states

        labelling, steps = self._labelling, self.index + 1
        cells = labelling.partition.cells
        faces, turned = cells.boundary(labelling.cells_at(steps) != states.CARVED)
        triangles = cells.corners.reshape(-1, 3)[faces]
        triangles[turned] = triangles[turned, ::-1]
        used, numbers = np.unique(triangles, return_inverse=True)
        names = {
            states.ANCHOR_FACE: "anchor",
            states.CANDIDATE_FACE: "candidate",
            states.PRESERVED_FACE: "preserved",
        }
        labels = [names[state] for state in labelling.faces_at(steps)[faces].tolist()]
        vertices = labelling.partition.frame.to_file(cells.vertices[used])
        return Mesh(vertices, numbers.reshape(-1, 3), np.array(labels, str))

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
        future = submit_with_retries(workers, _labelling, unit, options or DEFAULTS)
        try:
            labelling, absence = wait_for(future)
        finally:
            future.cancel()
    if labelling is None:
        raise CitymendError(f"{unit.id} cannot be carved. {absence}")
    return [Step(labelling, index) for index in range(len(labelling))]


def _labelling(unit: Unit, options: Options, **attempts: Any) -> tuple[Labelling | None, str]:
    """Runs in the worker, so that only it loads the engine."""
    with preparing("loading"):
        from citymend.pipeline.replay import replay_unit
    replay = replay_unit(unit, replace(options, method="shrinkwrap"), **attempts)
    return replay.labelling, replay.absence
