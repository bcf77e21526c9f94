"""The state of a carving, as compiled code reads it.

The membrane is the boundary of the tetrahedra that are not carved. A candidate triangle is a face
on it that is no anchor and belongs to no preserved tetrahedron.
"""

from typing import NamedTuple

from citymend.geometry.jit import lean
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.label.labelling import CARVED

# Why a step goes as it does: indices in `carve.REASONS`, where the constraints follow these.
FREE, VOID, PATH, WAITING, WAITED, TOLD_TO_CARVE, TOLD_TO_PRESERVE, BESIDE_OVERRIDE, CONTACT = (
    range(9)
)


class Membrane(NamedTuple):
    """The tetrahedra and their states. In (c, 4) arrays, column k is the face opposite corner k.

    Attributes:
        state: (c + 1,) of each tetrahedron; the last entry is the space beyond the hull.
        neighbours: (c, 4) the tetrahedron across each face, or c.
        anchor: (c, 4) whether the face is an anchor triangle.
        star_starts: (n + 1,) where the tetrahedra around each vertex begin in `stars`.
        holds: (c, 16) what preserves a tetrahedron, or `FREE`, for each set of its faces that may
            be on the membrane.
        must_go: (c,) whether an override asks for it to be carved.
        complex_edge: the reason that stands for topological constraint II; `FREE` if that is off.
        singular_vertex: the same for topological constraint III.
        may_touch: whether what must go is carved even where the membrane then touches itself.
    """

    vertices: Floats
    tetrahedra: Ints
    state: Ints
    neighbours: Ints
    anchor: Bools
    star_starts: Ints
    stars: Ints
    holds: Ints
    must_go: Bools
    complex_edge: int
    singular_vertex: int
    may_touch: bool


@lean
def on_membrane(membrane: Membrane, t: int, k: int) -> bool:
    """Whether face k of a tetrahedron that is still there lies on the membrane."""
    return membrane.state[membrane.neighbours[t, k]] == CARVED


@lean
def is_candidate(membrane: Membrane, t: int, k: int) -> bool:
    """Whether face k of a live tetrahedron is a candidate triangle."""
    return on_membrane(membrane, t, k) and not membrane.anchor[t, k]


@lean
def held_by(membrane: Membrane, t: int) -> int:
    """What preserves a tetrahedron as far as its own faces tell, or `FREE`."""
    faces = 0
    for k in range(4):
        faces |= on_membrane(membrane, t, k) << k
    return membrane.holds[t, faces]


@lean
def link_of(membrane: Membrane, vertex: int, out: Ints) -> int:
    """Write to (k, 2) `out` the far edges of the membrane's triangles at a vertex. Returns k."""
    tetrahedra, count = membrane.tetrahedra, 0
    for i in range(membrane.star_starts[vertex], membrane.star_starts[vertex + 1]):
        t = membrane.stars[i]
        for k in range(4 if membrane.state[t] != CARVED else 0):
            if tetrahedra[t, k] != vertex and on_membrane(membrane, t, k):
                end = 0
                for corner in range(4):
                    if corner != k and tetrahedra[t, corner] != vertex:
                        out[count, end], end = tetrahedra[t, corner], end + 1
                count += 1
    return count
