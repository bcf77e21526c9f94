"""Carving: shrinking the convex hull onto the building by the constraints and the order alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from citymend.model.arrays import Bools, Ints
from citymend.model.edits import Override
from citymend.model.options import DEFAULTS, Options
from citymend.pipeline.label.carving.constraints import CONSTRAINTS
from citymend.pipeline.label.carving.constraints.constraint import Faces
from citymend.pipeline.label.carving.loop import carve_all
from citymend.pipeline.label.carving.membrane import (
    BESIDE_OVERRIDE,
    CONTACT,
    FREE,
    TOLD_TO_PRESERVE,
    VOID,
    Membrane,
)
from citymend.pipeline.label.carving.order import order_of
from citymend.pipeline.label.carving.paths import scratch_for
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import CARVED, LIVE, POSTPONED, PRESERVED, Reason
from citymend.pipeline.label.overrides import describe, forced_by
from citymend.pipeline.partition.tetrahedra import Tetrahedralization

_NO_MANIFOLD = "the membrane would not be a manifold afterwards (post-assertion)"
REASONS = (
    Reason("free", "Carved: no constraint holds it."),
    Reason("void", "Carved: the input declares this space to be a void."),
    Reason("path", "Carved with a carving path: alone, it would make the membrane touch itself."),
    Reason("post-assertion", f"Postponed: for now, {_NO_MANIFOLD}."),
    Reason("post-assertion", f"Preserved after waiting: {_NO_MANIFOLD}."),
    Reason("override", "Carved, as your override asks."),
    Reason("override", "Preserved, as your override asks."),
    Reason("override", "Preserved: your override lays it bare, but does not ask to carve it."),
    Reason(
        "contact",
        "Carved, as your override asks, although the membrane now touches itself. Any contact "
        "that is left at the end is opened by a few millimetres.",
    ),
    *(
        Reason(name, f"Preserved: {rule.cause} ({rule.title[0].lower()}{rule.title[1:]}).")
        for name, rule in CONSTRAINTS.items()
    ),
)
_REASON_OF = {name: CONTACT + 1 + index for index, name in enumerate(CONSTRAINTS)}


def carve(
    partition: Tetrahedralization, options: Options = DEFAULTS, overrides: Sequence[Override] = ()
) -> Carving:
    """Take candidate tetrahedra off the hull one at a time, until constraints hold all the rest.

    The same arguments always give the same steps. An override acts when its tetrahedron comes
    up, so the steps before that stay as they were. One that cuts into the solid takes only what it
    names: no constraint holds the rooms behind a wall, so the carving would hollow them out.
    """
    holds, forced = _holds(partition, options), forced_by(partition, overrides)
    must_go = forced.signs < 0
    if must_go.any() and (inside := carve(partition, options).inside)[must_go].any():
        holds[inside[:, None] & (holds == FREE)] = BESIDE_OVERRIDE
    holds[forced.signs > 0], holds[must_go] = TOLD_TO_PRESERVE, FREE

    membrane = _membrane(partition, options, holds, must_go)
    scratch = scratch_for(len(membrane.vertices), len(membrane.tetrahedra))
    rows, queued = carve_all(membrane, order_of(partition, options.order), scratch)
    if len(void := partition.always_outside):  # no candidate leads there, so it is the last step
        last = rows[-1, 0] + 1 if len(rows) else 0
        rows = np.vstack([rows, [(last, cell, CARVED, VOID) for cell in void]])
    notes = (*forced.notes, *_explain(overrides, forced.by, rows)) if overrides else ()
    return Carving(partition, rows, REASONS, notes, options.order, queued)


def _holds(partition: Tetrahedralization, options: Options) -> Ints:
    """`Membrane.holds`: the first constraint that preserves each tetrahedron."""
    holds, faces = np.full((len(partition.tetrahedra), 16), FREE), Faces(partition)
    for name, constraint in reversed(CONSTRAINTS.items()):
        if constraint.preserves and name not in options.disabled:
            np.copyto(holds, _REASON_OF[name], where=constraint.preserves(faces))
    return holds


def _membrane(
    partition: Tetrahedralization, options: Options, holds: Ints, must_go: Bools
) -> Membrane:
    faces, count = partition.tetrahedron_faces, len(partition.tetrahedra)
    vertices, corners = partition.cells.vertices, partition.tetrahedra.ravel()
    by_vertex = np.argsort(corners, kind="stable")
    across = partition.cells.face_cells.sum(axis=1)[faces] - np.arange(count)[:, None]
    return Membrane(
        vertices=vertices,
        tetrahedra=partition.tetrahedra,
        state=np.append(np.where(partition.in_void, CARVED, LIVE), CARVED),
        neighbours=across % (count + 1),
        anchor=(partition.is_anchor & ~partition.is_sheet)[faces],
        star_starts=np.searchsorted(corners[by_vertex], np.arange(len(vertices) + 1)),
        stars=by_vertex // 4,
        holds=holds,
        must_go=must_go,
        complex_edge=FREE if "t2" in options.disabled else _REASON_OF["t2"],
        singular_vertex=FREE if "t3" in options.disabled else _REASON_OF["t3"],
        may_touch=options.preset != "paper",
    )


def _explain(overrides: Sequence[Override], decided_by: Ints, rows: Ints) -> Iterator[str]:
    """A sentence for each override to carve that was not followed, or not without a cost."""
    final = rows[rows[:, 2] != POSTPONED]
    actions, reasons = np.full((2, len(decided_by)), LIVE)
    actions[final[:, 1]], reasons[final[:, 1]] = final[:, 2], final[:, 3]
    for number, override in enumerate(overrides):
        own = (decided_by == number) & (override.action == "carve")
        if (actions[own] == PRESERVED).any():
            yield (
                f"{describe(override)} was not followed: the solid would touch itself along an "
                "edge or at a vertex. Carve a neighbour as well."
            )
        elif (actions[own] == LIVE).any():
            yield (
                f"{describe(override)} was not followed: it lies inside the solid, where it would "
                "leave a sealed cavity. Carve a way to it from outside."
            )
        elif (reasons[own] == CONTACT).any():
            yield (
                f"{describe(override)} makes the solid touch itself along an edge or at a vertex, "
                "which is not valid. The contact is opened by a few millimetres."
            )
