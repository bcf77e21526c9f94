"""Turn the polygons of a valid unit into triangles that are valid too. Run it in a worker."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.triangulation import triangulate
from citymend.geometry.welding import merge
from citymend.model.options import Options
from citymend.model.outcome import Change, Outcome
from citymend.model.shape import Polygon, Shape, Solid
from citymend.model.surface import Surface
from citymend.model.tolerances import MIN_SPACING
from citymend.model.unit import Unit
from citymend.pipeline.choose.change import change_of
from citymend.pipeline.choose.one_reading import measured
from citymend.pipeline.extract.finish import finish
from citymend.pipeline.part_overlaps import with_sources
from citymend.pipeline.prepare.original import Original, with_polygons
from citymend.pipeline.refusal import Refusal
from citymend.validation.strict import strict_errors
from citymend.validation.unit import validate_unit

_UNCHANGED = Change((), 0.0, 0.0, 0, 0.0, 0.0)


def triangulate_unit(unit: Unit, options: Options, closed: bool = True) -> Outcome | None:
    """The unit as triangles, with their polygons' labels, sources and texture coordinates.

    Args:
        closed: whether it is taken as a solid, or as the surfaces that it is declared to be.

    Returns:
        None if it has only triangles already, and `review` if they cannot be certified.
    """
    count = sum(len(p.rings) > 1 or len(p.rings[0]) != 3 for p in unit.shape.polygons)
    if not count:
        return None
    try:
        shape, change = _certified(unit, options) if closed else _surfaces(unit, options)
    except Refusal as refusal:
        reason = f"It could not be triangulated: {refusal}."
        return Outcome("review", reason=reason, places=refusal.places)
    shape = replace(unit.shape, solids=shape.solids, surfaces=shape.surfaces)  # it may be merged
    outcome = measured(Outcome("repaired", method="triangulate", shape=shape))
    assert outcome.change is not None
    actions = (f"triangulated {count} polygon{'s' * (count > 1)}", *change.actions)
    change = replace(change, actions=actions, volume=outcome.change.volume * closed)
    return replace(outcome, change=change, volume_range=outcome.volume_range if closed else None)


def _surfaces(unit: Unit, options: Options) -> tuple[Shape, Change]:
    shape = Shape(surfaces=_triangles(unit.shape.surfaces))
    if faults := validate_unit(replace(unit, shape=shape), options.tolerances, True).errors:
        raise Refusal.of(faults)
    return shape, _UNCHANGED


def _certified(unit: Unit, options: Options) -> tuple[Shape, Change]:
    """Each solid is certified alone, since those of a CompositeSolid share faces."""
    solids, change = list[Solid](), _UNCHANGED
    for solid in unit.shape.as_solids():
        shape = Shape((tuple(map(_triangles, solid)),))
        if strict_errors(shape, unit.frame, options.tolerances):
            shape, change = _with_close_vertices_joined(replace(unit, shape=shape), options)
        solids += shape.solids
    if not unit.shape.solids and change is _UNCHANGED:  # loose surfaces stay what they were
        return Shape(surfaces=solids[0][0]), change
    shape = Shape(tuple(solids), _triangles(unit.shape.surfaces if unit.shape.solids else ()))
    if solids[1:] and (
        faults := validate_unit(replace(unit, shape=shape), options.tolerances).errors
    ):
        raise Refusal.of(faults)
    return shape, change


def _triangles(polygons: Sequence[Polygon]) -> tuple[Polygon, ...]:
    """Each polygon's triangles. The largest keeps its id."""
    if not polygons:
        return ()
    points, triangles, owners = triangulate(polygons)
    areas = normals_and_areas(points, triangles)[1]
    starts, first, made = owners.searchsorted(np.arange(len(polygons) + 1)).tolist(), 0, []
    for polygon, start, end in zip(polygons, starts, starts[1:], strict=False):
        size = sum(map(len, polygon.rings))
        tables = {theme: np.concatenate(rings) for theme, rings in polygon.uvs.items()}
        largest = start + int(areas[start:end].argmax()) if end > start else -1
        for t in range(start, end):
            uvs = {k: (v[triangles[t] - first],) for k, v in tables.items() if len(v) == size}
            name = polygon.id if t == largest else None
            made.append(Polygon((points[triangles[t]],), polygon.label, name, polygon.source, uvs))
        first += size
    return tuple(made)


def _with_close_vertices_joined(unit: Unit, options: Options) -> tuple[Shape, Change]:
    """Finish triangles as a repair's, which joins the vertices that a mesher cannot tell apart."""
    given = unit.shape.boundary
    before = Original(with_polygons(unit, given))
    vertices, numbers = merge(before.vertices, options.tolerances.snap, 0)
    surface = Surface(vertices, numbers[before.triangles], before.owners, reach=2 * MIN_SPACING)
    shape, surface = finish(surface, before, options)
    change = change_of(before, shape, triangulate(shape.polygons), surface)
    shape = Shape(tuple(tuple(map(_triangles, s)) for s in with_sources(shape, given).solids))
    if faults := strict_errors(shape, unit.frame, options.tolerances):
        raise Refusal.of(faults)
    return shape, replace(change, actions=("joined vertices that were too close",), faces_dropped=0)
