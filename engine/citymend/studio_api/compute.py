"""Geometry and repair for one unit. Call these in a worker: each loads compiled code on use."""

from collections.abc import Sequence
from typing import Any

from citymend.geometry.compiling import preparing
from citymend.model.arrays import Floats, Ints
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon
from citymend.model.unit import Unit


def triangulate_polygons(polygons: Sequence[Polygon]) -> tuple[Floats, Ints, Ints]:
    """The (n, 3) points of all rings, (m, 3) triangles, and (m,) the polygon of each."""
    with preparing("loading"):
        from citymend.geometry.triangulation import triangulate
    return triangulate(polygons)


def is_broken(unit: Unit, options: Options) -> bool:
    with preparing("loading"):
        from citymend.validation.unit import validate_unit
    return bool(validate_unit(unit, options.tolerances).errors)


def outcomes_by_method(unit: Unit, options: Options, edits: Edits, **retries: Any) -> list[Outcome]:
    """The outcome of each method that finds a valid solid."""
    with preparing("loading"):
        from citymend.pipeline.repair import alternatives
    return alternatives(unit, options, edits, **retries)
