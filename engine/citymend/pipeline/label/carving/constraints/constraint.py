"""What a constraint is, and what it is told about the tetrahedra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from citymend.model.arrays import Bools, Ints
from citymend.pipeline.partition.tetrahedra import Tetrahedralization

_BITS = 1 << np.arange(4)


@dataclass(frozen=True)
class Faces:
    """Sets of each tetrahedron's faces, as bits: bit k is the face opposite corner k.

    The arrays broadcast to (c, 16): a row for each tetrahedron, and a column for each set of its
    faces that may come to lie on the membrane. So a constraint answers for all steps at once.
    """

    partition: Tetrahedralization

    def where(self, flags: Bools) -> Ints:
        """(c, 1) the faces that have a flag, given (f,) for each face or (c, 4) for each side."""
        sides = flags[self.partition.tetrahedron_faces] if flags.ndim == 1 else flags
        return (sides @ _BITS)[:, None]

    @cached_property
    def on_membrane(self) -> Ints:
        """(16,) the faces on the membrane."""
        return np.arange(16)

    @cached_property
    def anchors(self) -> Ints:
        """(c, 1) the anchor triangles: the input, less its sheets."""
        return self.where(self.partition.is_anchor & ~self.partition.is_sheet)

    @cached_property
    def candidates(self) -> Ints:
        """(c, 16) the candidate triangles: those on the membrane that are no anchors."""
        return self.on_membrane & ~self.anchors


class Constraint(NamedTuple):
    """A rule that preserves a candidate tetrahedron.

    Attributes:
        title: its name in the paper.
        summary: what it is for, in a few words.
        cause: why it preserves a tetrahedron, as a clause.
        preserves: (c, 16) or (c, 1) whether it does. None for a constraint that needs more than a
            tetrahedron's own faces; its file says where it acts.
    """

    title: str
    summary: str
    cause: str
    preserves: Callable[[Faces], Bools] | None = None
