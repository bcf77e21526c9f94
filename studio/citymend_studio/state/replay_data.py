"""What the engine makes of one unit, in a form that the window can replay with numpy alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from citymend.pipeline.label.carving.record import Carving, Step
from citymend.pipeline.partition.kinetic.trace import KineticTrace
from citymend.studio_api.data import Bools, Floats, Ints, Outcome
from citymend_studio.state.display_mesh import DisplayMesh

GROWTH_FRAMES = 40


@dataclass(frozen=True, eq=False)
class DisplayResult:
    """An outcome with the mesh of its shape. A valid input is its own result.

    Attributes:
        labels: of each polygon of the mesh.
        roles: whether each is `kept`, `reshaped`, `added` or a `sheet` beside the solid.
        fates: whether each input polygon is `kept`, `reshaped` or `dropped`.
    """

    outcome: Outcome
    mesh: DisplayMesh | None = None
    labels: tuple[str | None, ...] = ()
    roles: tuple[str, ...] = ()
    fates: tuple[str, ...] = ()
    volume: float | None = None


@dataclass(frozen=True, eq=False)
class CellMesh:
    """A partition of space into convex cells: tetrahedra, or the kinetic method's.

    Attributes:
        beside: (faces.count, 2) the cells on both sides of each face; -1 for outside.
        centres: (c, 3) a point inside each cell.
    """

    faces: DisplayMesh
    beside: Ints
    centres: Floats

    @cached_property
    def sides(self) -> tuple[Ints, Ints, Ints]:
        """For each face of each cell: the face, the cell, and the cell beyond it."""
        face, side = np.nonzero(self.beside >= 0)
        return face, self.beside[face, side], self.beside[face, 1 - side]


@dataclass(frozen=True, eq=False)
class Growth:
    """A kinetic run.

    Attributes:
        inside: (c,) for each cell; `confidence` likewise, from 0 to 1.
    """

    trace: KineticTrace
    inside: Bools
    confidence: Floats


class GrowthFrame(NamedTuple):
    """The growing polygons at one moment, and the input polygon that each comes from, or -1."""

    mesh: DisplayMesh
    sources: Ints


@dataclass(frozen=True, eq=False)
class ReplayData:
    """A unit's result, with the record of the method that the stages show.

    Attributes:
        carving: the shrink-wrapping run, or else `growth` the kinetic one. `cells` is its space.
        absence: why there is neither.
        carved: the carving's own result, where another method's is the one in use.
    """

    result: DisplayResult
    kinetic: bool = False
    carving: Carving | None = None
    growth: Growth | None = None
    cells: CellMesh | None = None
    absence: str = ""
    carved: DisplayResult | None = None

    @classmethod
    def lost(cls, reason: str) -> ReplayData:
        return cls(DisplayResult(Outcome("failed", reason=reason)), absence=reason)

    @cached_property
    def as_carved(self) -> ReplayData:
        """The replay with the carving's own result."""
        return replace(self, result=self.carved, carved=None) if self.carved else self

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        carving = self.carving
        return tuple(map(carving.step, range(len(carving)))) if carving is not None else ()

    @cached_property
    def reasons(self) -> tuple[str, ...]:
        """One for each position of the timeline but the last."""
        if self.growth is not None:
            return ("growth",) * GROWTH_FRAMES
        return tuple(step.reason for step in self.steps)
