"""Geometry and repair for one unit. Call these in a worker: each loads compiled code on use."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from citymend.geometry.compiling import preparing
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.partition.cell_complex import CellComplex
from citymend.pipeline.partition.partition import Partition

if TYPE_CHECKING:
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


def is_broken(unit: Unit, options: Options) -> bool:
    with preparing("loading"):
        from citymend.validation.unit import validate_unit
    return bool(validate_unit(unit, options.tolerances).errors)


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
