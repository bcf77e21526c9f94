"""The repair of one unit, in a form that the window can draw and replay with numpy alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from citymend.studio_api.compute import deciding_steps
from citymend.studio_api.data import (
    CONSTRAINTS,
    Bools,
    Carving,
    Decision,
    Floats,
    Ints,
    Labelling,
    Outcome,
)
from citymend_studio.state.city import UnitModel
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.view import CARVING_STAGES, GRAPH_CUT_STAGES, KINETIC_STAGES, Stage

GROWTH_FRAMES = 40  # steps of the timeline in which the kinetic polygons grow
WAITED = "post-assertion"  # the reason for preserving what would leave the membrane no manifold
_QUESTIONS = 10  # of “Your turn”, at most
_SPREAD = (0, 0.5, 1, 0.25, 0.75, 0.125, 0.625, 0.375, 0.875, 0.0625)

# The azimuths and elevations, in degrees, from which the camera may open on a building.
ANGLES = np.array([(azimuth, rise) for rise in (24, 55, -25) for azimuth in range(-55, 305, 30)])
_TURN, _RISE = np.radians(ANGLES).T
DIRECTIONS = np.column_stack([np.cos(_TURN), np.sin(_TURN), np.tan(_RISE)]) * np.cos(_RISE)[:, None]


@dataclass(frozen=True, eq=False)
class ChangedPlace:
    """A connected patch of polygons that are `added`, `dropped`, `reshaped` or a `sheet`.

    Attributes:
        polygons: of the input if they are dropped, and otherwise of the result.
        exposure: how much of the change is in sight from each of ANGLES.
    """

    role: str
    polygons: Ints
    mesh: DisplayMesh
    exposure: Floats

    @property
    def area(self) -> float:
        return float(self.mesh.areas.sum())


@dataclass(frozen=True, eq=False)
class DisplayResult:
    """An outcome with the mesh of its shape. A valid input is its own result.

    Attributes:
        labels: of each polygon of the mesh.
        roles: whether each is `kept`, `reshaped`, `added` or a `sheet` beside the solid.
        fates: whether each input polygon is `kept`, `reshaped` or `dropped`.
        disputed: for one of several readings, the polygons that another reading does not have.
    """

    outcome: Outcome
    mesh: DisplayMesh | None = None
    labels: tuple[str | None, ...] = ()
    roles: tuple[str, ...] = ()
    fates: tuple[str, ...] = ()
    volume: float | None = None
    disputed: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class CellMesh:
    """The engine's cell complex, of tetrahedra or of kinetic cells, for drawing and picking.

    Attributes:
        beside: (faces.count, 2) the cells on both sides of each face; -1 for outside.
        centres: (c, 3) a point inside each cell.
        is_input: (faces.count,) whether the input covers most of each face.
        can_be_inside: (c,) false for the kinetic cells that reach the box around the building.
    """

    faces: DisplayMesh
    beside: Ints
    centres: Floats
    is_input: Bools
    can_be_inside: Bools

    @cached_property
    def sides(self) -> tuple[Ints, Ints, Ints]:
        """For each face of each cell: the face, the cell, and the cell beyond it."""
        face, side = np.nonzero(self.beside >= 0)
        return face, self.beside[face, side], self.beside[face, 1 - side]


class GrowthFrame(NamedTuple):
    """The growing polygons at one moment, and the input polygon that each comes from, or -1."""

    mesh: DisplayMesh
    sources: Ints


@dataclass(frozen=True, eq=False)
class ReplayData:
    """A unit's result, with the steps of the labeller that the stages show.

    Attributes:
        result: what the last two stages show: the outcome that a run writes, but see `alone`.
        labelled: the labeller's own result, where that is not the one that is written.
        labelling: the carving or the graph cut of `cells`; `absence` says why there is none.
        votes: (c,) for a graph cut, from -1 for outside to 1 for inside.
        growth: the pickled kinetic partition, which only a worker opens.
        rejected: the carving, where the graph cut was taken instead. Both say `why_not_carving`.
        constraints: what each carving constraint is for, by its name.
        edited: the input as a person's edits leave it. The file's polygons keep their numbers.
        readings: the plausible readings, the likeliest first, if there are several.
        changes: the places where `result` differs from the input.
        exposure: how much of them, or else of the faults, is in sight from each of ANGLES.
        forced: the cells of a graph cut that an override decided.
        holding: for each step of a carving that preserves, the constraints that would.
    """

    result: DisplayResult
    labelled: DisplayResult | None = None
    kinetic: bool = False
    labelling: Labelling | None = None
    cells: CellMesh | None = None
    absence: str = ""
    votes: Floats | None = None
    growth: bytes | None = None
    rejected: ReplayData | None = None
    why_not_carving: str = ""
    constraints: dict[str, str] = field(default_factory=dict)
    edited: UnitModel | None = None
    readings: tuple[DisplayResult, ...] = ()
    changes: tuple[ChangedPlace, ...] = ()
    exposure: Floats | None = None
    forced: frozenset[int] = frozenset()
    holding: dict[int, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def lost(cls, reason: str) -> ReplayData:
        """What stands in for the answer of a worker that crashed."""
        return cls(DisplayResult(Outcome("failed", reason=reason)), absence=reason)

    @property
    def carving(self) -> Carving | None:
        return self.labelling if isinstance(self.labelling, Carving) else None

    @property
    def is_rejected(self) -> bool:
        """Whether this is a carving in whose place the graph cut was taken."""
        return bool(self.why_not_carving) and self.votes is None

    @property
    def is_ambiguous(self) -> bool:
        """Whether the unit is held, and has several readings to choose from."""
        return bool(self.readings) and self.result.outcome.status == "review"

    @property
    def cell_names(self) -> tuple[str, str]:
        """The word for one cell, and for several."""
        return ("cell", "cells") if self.kinetic else ("tetrahedron", "tetrahedra")

    @property
    def stages(self) -> tuple[Stage, ...]:
        if self.kinetic:
            return KINETIC_STAGES
        return CARVING_STAGES if self.votes is None else GRAPH_CUT_STAGES

    @cached_property
    def alone(self) -> ReplayData:
        """The same, but ending in the labeller's own result, whether that is written or not."""
        return replace(self, result=self.labelled) if self.labelled else self

    @cached_property
    def steps(self) -> tuple[Decision, ...]:
        """The steps of the timeline. For the kinetic method, it shows the growth instead."""
        labelling = self.labelling
        if labelling is None or self.kinetic:
            return ()
        return tuple(map(labelling.step, range(len(labelling))))

    @cached_property
    def reasons(self) -> tuple[str, ...]:
        """One for each position of the timeline but the last."""
        if self.growth is not None:
            return ("growth",) * GROWTH_FRAMES
        return tuple(step.reason for step in self.steps)

    @cached_property
    def decided_at(self) -> Ints:
        """(c,) the step that carves or preserves each cell; -1 for one that is never reached."""
        return np.empty(0, int) if self.labelling is None else deciding_steps(self.labelling)

    @cached_property
    def questions(self) -> tuple[int, ...]:
        """The steps at which a student is asked: some for each reason, spread over the carving."""
        by_reason: dict[str, list[int]] = {}
        for i, step in enumerate(self.steps if self.carving is not None else ()):
            if step.action != "postponed" and step.reason in ("free", "path", WAITED, *CONSTRAINTS):
                by_reason.setdefault(step.reason, []).append(i)
        # The first, the middle and the last of a reason's steps come before those between them.
        spread = [
            dict.fromkeys(own[round(share * (len(own) - 1))] for share in _SPREAD)
            for own in by_reason.values()
        ]
        in_turn = [step for steps in zip_longest(*spread) for step in steps if step is not None]
        return tuple(sorted(in_turn[:_QUESTIONS]))

    def steps_done(self, stage: Stage, position: int) -> int:
        """How many of the labeller's steps have been taken at a stage and a timeline position."""
        count = 0 if self.labelling is None else len(self.labelling)
        if stage in ("decomposition", "tetrahedra", "votes"):
            return 0
        return min(position, count) if stage in ("carving", "cut") and not self.kinetic else count
