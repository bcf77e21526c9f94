"""What a labeller decided for each cell, step by step. Replaying it needs no compiled code."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from citymend.model.arrays import Bools, Ints
from citymend.model.outcome import Labeller
from citymend.pipeline.partition.partition import Partition

Action = Literal["carved", "preserved", "postponed"]

# The state of a cell, and what a step does to it.
LIVE, CARVED, PRESERVED, POSTPONED = range(4)
_ACTIONS: dict[int, Action] = {CARVED: "carved", PRESERVED: "preserved", POSTPONED: "postponed"}

# The state of a face. A hidden one is inside the solid or gone; a sheet is input with no solid.
HIDDEN_FACE, ANCHOR_FACE, CANDIDATE_FACE, PRESERVED_FACE, SHEET_FACE = range(5)


class Reason(NamedTuple):
    """Why a step went as it did: a short name, and the same in plain words."""

    name: str
    sentence: str


class Decision(NamedTuple):
    """One step of a labeller.

    Attributes:
        cells: those that it decides. In a carving: the candidate, then any carving path.
        reason: a constraint, or another short name.
    """

    cells: tuple[int, ...]
    action: Action
    reason: str
    sentence: str


@dataclass(frozen=True, eq=False)
class Labelling:
    """The steps that label a partition, and its state after any number of them.

    Attributes:
        rows: (k, 4) step, cell, action and index in `reasons`, in order.
        notes: a sentence for each override that could not simply be followed.
    """

    labeller: ClassVar[Labeller]

    partition: Partition
    rows: Ints
    reasons: tuple[Reason, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        """The number of steps."""
        return int(self.rows[-1, 0]) + 1 if len(self.rows) else 0

    @cached_property
    def inside(self) -> Bools:
        """(c,) the cells that are left in the end."""
        return self.cells_at(len(self)) != CARVED

    def summary(self) -> str:
        """What was done, as a phrase for the report."""
        raise NotImplementedError

    def step(self, index: int) -> Decision:
        """The step that is taken after `index` others."""
        first, last = np.searchsorted(self.rows[:, 0], [index, index + 1])
        if first == last:
            raise IndexError(f"there is no step {index}")
        _, _, action, reason = self.rows[first].tolist()
        cells = tuple(self.rows[first:last, 1].tolist())
        return Decision(cells, _ACTIONS[action], *self.reasons[reason])

    def cells_at(self, steps: int) -> Ints:
        """(c,) `LIVE`, `CARVED`, `PRESERVED` or `POSTPONED`, after so many steps."""
        rows = self.rows[: np.searchsorted(self.rows[:, 0], steps)]
        states = np.full(len(self.partition.cells), LIVE)
        waiting = rows[:, 2] == POSTPONED
        states[rows[waiting, 1]] = POSTPONED
        states[rows[~waiting, 1]] = rows[~waiting, 2]
        return states

    def faces_at(self, steps: int) -> Ints:
        """(f,) `HIDDEN_FACE` to `SHEET_FACE`, after so many steps."""
        states, cells = self.cells_at(steps), self.partition.cells
        left = cells.sides(states != CARVED).sum(axis=1)
        new = np.where(cells.sides(states == PRESERVED).any(axis=1), PRESERVED_FACE, CANDIDATE_FACE)
        faces = np.where(self.partition.is_anchor, ANCHOR_FACE, new) * (left == 1)
        faces[self.partition.is_anchor & (left == 0)] = SHEET_FACE
        return faces
