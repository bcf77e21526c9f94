"""The carving constraints (Zhao et al. 2018, section 4.2), over a membrane.

The membrane is the boundary of the tetrahedra that are not carved. A candidate triangle is a face
on it that is no anchor and belongs to no preserved tetrahedron. Geometrical constraint II, on
ill-shaped triangles, is met by the decomposition.
"""

from typing import NamedTuple

from citymend.geometry.jit import lean
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.label.carving.codes import (
    CARVED,
    ENCLOSED,
    FREE,
    G1,
    G3,
    OPEN_AIR,
    OVERRIDE,
    T1,
    T2,
    T3,
)


class Membrane(NamedTuple):
    """The state of a carving. In the (m, 4) arrays, column k is the face opposite corner k.

    Attributes:
        state: (m + 1,) of each tetrahedron; the last entry is the space beyond the hull.
        neighbours: (m, 4) the tetrahedron across each face, or m.
        anchor: (m, 4) whether the face is an anchor triangle; `lid` likewise.
        outward: (m, 4) whether it is an anchor triangle that looks out of the tetrahedron.
        star_starts: (n + 1,) where the tetrahedra around each vertex begin in `stars`.
        evidence: (m,) 1 for inside, -1 for outside; `forced` is the same from overrides.
        enabled: (6,) which constraints hold.
        may_touch: whether what must go is carved even where the membrane then touches itself.
    """

    vertices: Floats
    tetrahedra: Ints
    state: Ints
    neighbours: Ints
    anchor: Bools
    lid: Bools
    outward: Bools
    star_starts: Ints
    stars: Ints
    evidence: Ints
    forced: Ints
    enabled: Bools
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
def leaves_anchor_dangling(membrane: Membrane, t: int) -> bool:
    """Topological constraint I: an anchor triangle on the membrane needs its tetrahedron."""
    found = False
    for k in range(4):
        found |= membrane.anchor[t, k] and on_membrane(membrane, t, k)
    return found


@lean
def closes_flat_hole(membrane: Membrane, t: int) -> bool:
    """Geometrical constraint I: a candidate triangle within a flat, open boundary stays.

    By Table 1 this holds for a tetrahedron with one candidate triangle. It holds for one with
    more only if all of them lie in holes, as those of a flat tetrahedron do.
    """
    candidates = lids = 0
    for k in range(4):
        if is_candidate(membrane, t, k):
            candidates += 1
            lids += membrane.lid[t, k]
    return 0 < lids == candidates


@lean
def lies_behind_anchor(membrane: Membrane, t: int) -> bool:
    """Geometrical constraint III: an anchor triangle looks out of the tetrahedron."""
    found = False
    for k in range(4):
        found |= membrane.outward[t, k]
    return found


@lean
def judge(membrane: Membrane, t: int) -> tuple[bool, int]:
    """Whether a candidate may go as far as it alone is concerned, and the reason."""
    if membrane.forced[t]:
        return membrane.forced[t] < 0, OVERRIDE
    reason = FREE
    if membrane.enabled[T1] and leaves_anchor_dangling(membrane, t):
        reason = T1
    elif membrane.enabled[G1] and closes_flat_hole(membrane, t):
        reason = G1
    elif membrane.enabled[G3] and lies_behind_anchor(membrane, t):
        reason = G3
    if reason == FREE:
        return membrane.evidence[t] <= 0, ENCLOSED if membrane.evidence[t] > 0 else FREE
    return membrane.evidence[t] < 0, OPEN_AIR if membrane.evidence[t] < 0 else reason


@lean
def pinch_at(membrane: Membrane, vertex: int, scratch: Ints) -> tuple[int, int]:
    """Topological constraints II and III: around a vertex, the membrane must be one disc.

    The far edges of the membrane's triangles at the vertex must then form one loop. Where the
    loop meets itself there is a complex edge, and where there are two loops, a singular vertex.

    Args:
        scratch: (n, 2) zeros, which are left as zeros.

    Returns:
        T2 and the other end of the edge; T3 and the vertex itself; or FREE.
    """
    tetrahedra, state, neighbours = membrane.tetrahedra, membrane.state, membrane.neighbours
    first, last = membrane.star_starts[vertex], membrane.star_starts[vertex + 1]
    loops, complex_end = 0, -1
    for i in range(first, last):
        t = membrane.stars[i]
        if state[t] == CARVED:
            continue
        for k in range(4):
            if tetrahedra[t, k] == vertex or state[neighbours[t, k]] != CARVED:
                continue
            previous = -1
            for corner in range(4):
                end = tetrahedra[t, corner]
                if corner == k or end == vertex:
                    continue
                if scratch[end, 0] == 0:  # column 0 counts edges, column 1 is a union-find
                    scratch[end, 1] = end
                    loops += 1
                scratch[end, 0] += 1
                if scratch[end, 0] > 2:
                    complex_end = end
                while scratch[end, 1] != end:
                    end = scratch[end, 1]
                if previous >= 0 and previous != end:
                    scratch[end, 1] = previous
                    loops -= 1
                previous = end
    for i in range(first, last):
        for corner in range(4):
            scratch[tetrahedra[membrane.stars[i], corner], 0] = 0
    if membrane.enabled[T2] and complex_end >= 0:
        return T2, complex_end
    return T3 if membrane.enabled[T3] and loops > 1 else FREE, vertex
