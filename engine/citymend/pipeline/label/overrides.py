"""From the places that a person named to tetrahedra, and back to explanations."""

from collections.abc import Iterator, Sequence

import numpy as np

from citymend.model.arrays import Bools, Ints
from citymend.model.edits import Override
from citymend.pipeline.label.carving import codes
from citymend.pipeline.label.carving.workpiece import Workpiece
from citymend.pipeline.partition.cell_complex import FACE_CORNERS


def covered_by(workpiece: Workpiece, override: Override) -> Bools:
    """(m,) the tetrahedra that an override names."""
    place = workpiece.frame.to_local(np.array(override.place))
    a, b, c = np.moveaxis(workpiece.vertices[workpiece.tetrahedra[:, FACE_CORNERS]], 2, 0)
    normals = np.cross(b - a, c - a)
    heights = ((place - a) * normals).sum(axis=2) / (np.linalg.norm(normals, axis=2) + 1e-30)
    outside = heights.max(axis=1)
    centres = workpiece.mesh.centres()
    covered = np.linalg.norm(centres - place, axis=1) < override.radius
    if override.corner is None:
        covered[outside.argmin()] |= outside.min() < 1e-6
    else:
        low, high = np.sort([override.place, override.corner], axis=0)
        in_file = workpiece.frame.to_file(centres)
        covered |= ((in_file >= low) & (in_file <= high)).all(axis=1)
    return covered


def deciders(workpiece: Workpiece, overrides: Sequence[Override]) -> tuple[Ints, list[str]]:
    """(m,) the last override that covers each tetrahedron, or -1; and notes on idle ones."""
    result, notes = np.full(len(workpiece.tetrahedra), -1), []
    for number, override in enumerate(overrides):
        covered = covered_by(workpiece, override)
        result[covered] = number
        if not covered.any():
            notes.append(f"{_name(override)} names no tetrahedron: it is outside the convex hull.")
    return result, notes


def explain(overrides: Sequence[Override], decided_by: Ints, rows: Ints) -> Iterator[str]:
    """A sentence for each override to carve that was not followed, or not without a cost."""
    settled = rows[rows[:, 2] != codes.POSTPONED]
    actions, reasons = np.full((2, len(decided_by)), codes.LIVE)
    actions[settled[:, 1]], reasons[settled[:, 1]] = settled[:, 2], settled[:, 3]
    for number, override in enumerate(overrides):
        own = (decided_by == number) & (override.action == "carve")
        if (actions[own] == codes.PRESERVED).any():
            yield (
                f"{_name(override)} was not followed: the solid would touch itself along an edge "
                "or at a vertex. Carve a neighbour as well."
            )
        elif (actions[own] == codes.LIVE).any():
            yield (
                f"{_name(override)} was not followed: it lies inside the solid, where it would "
                "leave a sealed cavity. Carve a way to it from outside."
            )
        elif (reasons[own] == codes.CONTACT).any():
            yield (
                f"{_name(override)} makes the solid touch itself along an edge or at a vertex, "
                "which is not valid. The contact is opened by a few millimetres."
            )


def _name(override: Override) -> str:
    place = ", ".join(f"{value:.10g}" for value in np.round(override.place, 6))
    return f"The override to {override.action} at ({place})"
