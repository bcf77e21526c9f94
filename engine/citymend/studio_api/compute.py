"""Geometry and repair for one unit. Call these in a worker: each loads compiled code on use."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from citymend.geometry.compiling import preparing
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import POSTPONED, PRESERVED, Labelling
from citymend.pipeline.partition.cell_complex import CellComplex
from citymend.pipeline.partition.partition import Partition

if TYPE_CHECKING:
    from citymend.pipeline.partition.tetrahedra import Tetrahedralization
    from citymend.pipeline.replay import Replay

Base = TypeVar("Base")


def triangulate_polygons(polygons: Sequence[Polygon]) -> tuple[Floats, Ints, Ints]:
    """The (n, 3) points of all rings, (m, 3) triangles, and (m,) the polygon of each."""
    with preparing("loading"):
        from citymend.geometry.triangulation import triangulate
    return triangulate(polygons)


def are_near(triangles: Floats, points: Floats, reach: float) -> Bools:
    """Whether each of (n, 3) points lies within `reach` metres of (m, 3, 3) triangles."""
    with preparing("loading"):
        from citymend.geometry.rays import nearest, tree_of
    return nearest(tree_of(triangles), points, reach)[0] >= 0


def unblocked(triangles: Floats, points: Floats, directions: Floats, lift: float) -> Bools:
    """(n, k) whether a ray from each point, `lift` metres on, misses the (m, 3, 3) triangles."""
    with preparing("loading"):
        from citymend.geometry.rays import is_blocked, tree_of
    tree = tree_of(triangles)
    rays = [is_blocked(tree, points + lift * way, as_point(way)) for way in directions]
    return ~np.column_stack(rays)


def component_numbers(count: int, links: Ints) -> Ints:
    """The connected component of each of `count` nodes, given (k, 2) links."""
    with preparing("loading"):
        from citymend.geometry.grouping import parts_of
    return parts_of(count, links)


def is_broken(unit: Unit, options: Options) -> bool:
    """Whether validation finds an error in a unit."""
    with preparing("loading"):
        from citymend.validation.unit import validate_unit
    return bool(validate_unit(unit, options.tolerances).errors)


def outcome_of(unit: Unit, options: Options, edits: Edits, **retries: Any) -> Outcome:
    """The outcome that a run writes."""
    with preparing("loading"):
        from citymend.pipeline.repair import repair_unit
    return repair_unit(unit, options, edits, **retries)


def replay_of(unit: Unit, options: Options, edits: Edits, **retries: Any) -> "Replay":
    """The outcome that a run writes, with the steps of a method that has cells."""
    with preparing("loading"):
        from citymend.pipeline.replay import replay_unit
    return replay_unit(unit, options, edits, **retries)


def constraint_summaries() -> dict[str, str]:
    """What each carving constraint is for, by its name."""
    with preparing("loading"):
        from citymend.pipeline.label.carving.constraints import CONSTRAINTS
    return {name: constraint.summary for name, constraint in CONSTRAINTS.items()}


def deciding_steps(labelling: Labelling) -> Ints:
    """(c,) the step that carves or preserves each cell; -1 for one that is never reached."""
    final = labelling.rows[labelling.rows[:, 2] != POSTPONED]
    steps = np.full(len(labelling.partition.cells), -1)
    steps[final[:, 1]] = final[:, 0]
    return steps


def constraints_holding(carving: Carving, options: Options) -> dict[int, tuple[str, ...]]:
    """For each step that preserves, all the constraints that would; the step names the first.

    Those that need more than the tetrahedron's own faces are asked last, and are not listed.
    """
    with preparing("loading"):
        from citymend.pipeline.label.carving.constraints import CONSTRAINTS
        from citymend.pipeline.label.carving.constraints.constraint import Faces
    partition = cast("Tetrahedralization", carving.partition)
    steps, cells = carving.rows[carving.rows[:, 2] == PRESERVED, :2].T
    gone_at = np.append(np.where(carving.inside, len(carving), deciding_steps(carving)), -1)
    beyond = partition.cells.face_cells[partition.tetrahedron_faces[cells]].sum(axis=2)
    on_membrane = (gone_at[beyond - cells[:, None]] < steps[:, None]) @ (1 << np.arange(4))
    faces, shape = Faces(partition), (len(partition.cells), 16)
    holds = {
        name: np.broadcast_to(constraint.preserves(faces), shape)[cells, on_membrane]
        for name, constraint in CONSTRAINTS.items()
        if constraint.preserves and name not in options.disabled
    }
    return {int(step): tuple(n for n in holds if holds[n][i]) for i, step in enumerate(steps)}


def portable(labelling: Labelling) -> Labelling:
    """A labelling cut down to what a replay needs, so that unpickling it imports numpy alone."""
    cells = _as_base(CellComplex, labelling.partition.cells)
    partition = _as_base(Partition, labelling.partition, cells=cells, scene=None)
    if isinstance(labelling, Carving):
        return replace(labelling, partition=partition)
    return _as_base(Labelling, labelling, partition=partition)


def _as_base(base: type[Base], value: Any, **changes: Any) -> Base:
    names = [field.name for field in fields(base)]  # type: ignore[arg-type]
    return base(**{name: getattr(value, name) for name in names} | changes)


def outcomes_by_method(unit: Unit, options: Options, edits: Edits, **retries: Any) -> list[Outcome]:
    """The outcome of each method that finds a valid solid."""
    with preparing("loading"):
        from citymend.pipeline.replay import alternatives
    return alternatives(unit, options, edits, **retries)


def edited_polygons(unit: Unit, options: Options, edits: Edits) -> Mapping[int, Polygon]:
    """The polygons that the methods start from, by number: the file's, drawn ones, the rest."""
    with preparing("loading"):
        from citymend.pipeline.editing.apply import apply_edits
    return apply_edits(unit, edits, options.weld).draft.polygons


def extension_of(rings: Sequence[Floats], others: Floats) -> list[list[Floats]]:
    """The regions that a polygon gains if extended to (m, 3, 3) triangles. It needs no worker."""
    from citymend.pipeline.editing.extension import extension

    return found.gains if (found := extension(rings, others)) else []
